"""Reads all that the daemons announce, through librdkafka, before retention can remove it."""

import json
import threading
import time
from collections import defaultdict

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition


class Auditor:
    def __init__(self, kafka, model):
        self.receipts = {}
        self.alerts = set()
        self.dead_letters = set()
        self.reached = defaultdict(dict)
        """By replica and partition, the latest offset for which it has sent a receipt."""
        self._model = model
        self._notes = {
            "prtkq.receipts": self._note_receipt,
            "prtkq.alerts": self._note_alert,
            "prtkq.dead-letters": self._note_dead_letter,
        }
        options = {"group.id": "unused", "enable.auto.commit": False, "log_level": 0}
        # Not the default of five minutes, or it would wait that long on a frozen leader.
        options["topic.metadata.refresh.interval.ms"] = 3000
        self._consumer = Consumer({"bootstrap.servers": kafka} | options)
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._read, daemon=True)

    def __enter__(self):
        self._consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING) for topic in self._notes])
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._ending.set()
        self._thread.join()
        self._consumer.close()

    def missing(self):
        return list(self._model.missing(self.receipts, self.alerts, self.dead_letters))

    def _read(self):
        while not self._ending.is_set():
            for message in self._consumer.consume(1000, 0.2):
                if not message.error():
                    self._notes[message.topic()](message)

    def _note_receipt(self, message):
        receipt = json.loads(message.value())
        partition, offset = place = receipt["partition"], receipt["offset"]
        status, _ = self.receipts.setdefault(place, (receipt["status"], time.monotonic()))
        if status != receipt["status"] or receipt["document"].startswith("aborted"):
            self._model.faults.append(f"a false receipt: {receipt}")
        reached = self.reached[receipt["replica"]]
        reached[partition] = max(offset, reached.get(partition, -1))

    def _note_alert(self, message):
        alert = json.loads(message.value())
        answers = [answer["probability"] for answer in alert["answers"]]
        self._model.check_alert(alert["watch"], alert["document"], answers)
        self.alerts.add((alert["watch"], (alert["partition"], alert["offset"])))

    def _note_dead_letter(self, message):
        headers = dict(message.headers())
        self.dead_letters.add((int(headers["prtkq_partition"]), int(headers["prtkq_offset"])))
