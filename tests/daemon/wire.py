"""The topics as another program sees them, through librdkafka rather than aiokafka."""

import json
import uuid

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from tests.daemon.processes import PATIENCE, wait_until


class Wire:
    """Topics are named without their prefix."""

    def __init__(self, kafka, prefix, **producer_options):
        self.kafka = kafka
        self.prefix = prefix
        self._config = {
            "bootstrap.servers": kafka,
            "log_level": 0,
            "reconnect.backoff.max.ms": 200,
            "message.max.bytes": 2**26,
        }
        self._producer = Producer(
            self._config | {"partitioner": "murmur2_random", "linger.ms": 1} | producer_options
        )
        self._admin = AdminClient(self._config)
        self._readers = {}

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for consumer, _ in self._readers.values():
            consumer.close()
        self._producer.close()

    def name(self, topic):
        return f"{self.prefix}.{topic}"

    def put(self, topic, key, value, **options):
        """Return its partition and offset."""
        return self.put_all(topic, [(key, value)], **options)[0]

    def put_all(self, topic, pairs, **options):
        reports = {}
        for number, (key, value) in enumerate(pairs):
            self._producer.produce(
                self.name(topic),
                json.dumps(value) if isinstance(value, dict) else value,
                key,
                on_delivery=lambda error, message, n=number: reports.update({n: message}),
                **options,
            )
        assert self._producer.flush(PATIENCE) == 0
        assert not any(message.error() for message in reports.values())
        return [(reports[n].partition(), reports[n].offset()) for n in sorted(reports)]

    def put_in_transactions(self, topic, aborted, committed):
        self._producer.init_transactions(PATIENCE)
        for pair, end in [(committed, "commit_transaction"), (aborted, "abort_transaction")]:
            self._producer.begin_transaction()
            self.put(topic, *pair, partition=0)
            getattr(self._producer, end)(PATIENCE)

    def messages(self, topic):
        """All that the topic holds now."""
        if topic not in self._readers:
            options = {"group.id": "unused", "enable.auto.commit": False, "fetch.wait.max.ms": 20}
            consumer = Consumer(self._config | options)
            consumer.assign(self._partitions(topic, OFFSET_BEGINNING))
            self._readers[topic] = consumer, []
        consumer, seen = self._readers[topic]
        total = sum(consumer.get_watermark_offsets(p, PATIENCE)[1] for p in consumer.assignment())

        def have_all():
            seen.extend(message for message in consumer.consume(10_000, 0) if not message.error())
            return len(seen) >= total

        wait_until(have_all, f"the messages of {topic}")
        return list(seen)

    def values(self, topic):
        return [json.loads(message.value()) for message in self.messages(topic)]

    def wait_for(self, topic, key):
        """The first message with this key."""
        key = key.encode() if isinstance(key, str) else key
        found = wait_until(lambda: [m for m in self.messages(topic) if m.key() == key], key)
        return found[0]

    def wait_for_receipts(self, places):
        """The receipts for these partitions and offsets, in their order."""

        def receipts():
            by_place = {(r["partition"], r["offset"]): r for r in self.values("receipts")}
            return set(places) <= by_place.keys() and [by_place[place] for place in places]

        return wait_until(receipts, "receipts")

    def index(self, documents):
        return self.wait_for_receipts(self.put_all("documents", documents))

    def ask(self, keywords, **members):
        query_id = uuid.uuid4().hex
        self.put("queries", None, {"id": query_id, "keywords": keywords, **members})
        return json.loads(self.wait_for("results", query_id).value())

    def documents_with(self, *keywords):
        return sorted(answer["document"] for answer in self.ask(keywords, limit=0)["answers"])

    def create_topic(self, topic, partitions=1, **config):
        settings = {name.replace("_", "."): str(value) for name, value in config.items()}
        wanted = NewTopic(self.name(topic), partitions, 1, config=settings)
        self._admin.create_topics([wanted])[self.name(topic)].result(PATIENCE)

    def delete_topic(self, topic, wait=True):
        self._admin.delete_topics([self.name(topic)])[self.name(topic)].result(PATIENCE)
        wait_until(lambda: not wait or self.name(topic) not in self.topics())

    def expire(self, topic, partition, before):
        """As retention would."""
        place = TopicPartition(self.name(topic), partition, before)
        for deletion in self._admin.delete_records([place]).values():
            deletion.result(PATIENCE)

    def topics(self):
        return self._admin.list_topics(timeout=PATIENCE).topics

    def committed(self, group, topic):
        consumer = Consumer(self._config | {"group.id": self.name(group)})
        try:
            places = consumer.committed(self._partitions(topic), PATIENCE)
            return sum(max(place.offset, 0) for place in places)
        finally:
            consumer.close()

    def _partitions(self, topic, *offset):
        numbers = self.topics()[self.name(topic)].partitions
        return [TopicPartition(self.name(topic), number, *offset) for number in numbers]
