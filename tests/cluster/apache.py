"""Apache Kafka on loopback, from the jars that .ci/install-kafka fetches."""

import base64
import json
import os
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Self

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient
from confluent_kafka.admin._metadata import ClusterMetadata

from tests.cluster.broker import CLASS_ARCHIVE, Broker
from tests.cluster.waiting import wait_until

# The optimising compiler takes more CPU time than it can win back in a test.
QUICK_START = ("-XX:TieredStopAtLevel=1",)

# No timeout is among these: a failover takes as long as it does in production.
_LIGHT = {
    "offsets.topic.num.partitions": 3,
    "transaction.state.log.num.partitions": 3,
    "log.cleaner.dedupe.buffer.size": 2**24,
    "log.index.size.max.bytes": 2**18,
    "group.initial.rebalance.delay.ms": 0,
    "num.network.threads": 2,
    "num.io.threads": 4,
    "background.threads": 2,
    "group.coordinator.threads": 1,
}


class ApacheKafka:
    """A cluster with its data in `folder`. It has the methods of `LocalBroker`.

    `settings` go into every broker's properties. `listeners` gives the security protocol of
    each listener wanted beside PLAINTEXT. `format_arguments` go to `kafka-storage format`.
    """

    def __init__(
        self,
        folder: Path,
        brokers: int = 1,
        settings: Mapping[str, object] | None = None,
        listeners: Mapping[str, str] | None = None,
        format_arguments: Sequence[str] = (),
        java_options: Sequence[str] | None = None,
    ) -> None:
        assert CLASS_ARCHIVE.parent.is_dir(), "Apache Kafka is missing; run .ci/install-kafka"
        if java_options is None:
            java_options = [*QUICK_START, shared_classes()]
        protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **(listeners or {})}
        self.brokers = [
            Broker(folder / f"broker{id}", id, protocols, java_options) for id in range(brokers)
        ]
        self.address = ",".join(broker.address for broker in self.brokers)
        for broker in self.brokers:
            broker.configure(self._topology(protocols) | _LIGHT | dict(settings or {}))
        cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        arguments = [f"--cluster-id={cluster_id}", *format_arguments]
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda broker: broker.format(arguments), self.brokers))

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        for broker in self.brokers:
            broker.close()

    @property
    def pid(self) -> int:
        (only,) = self.brokers
        return only.pid

    def start(self) -> None:
        for broker in self.brokers:
            broker.start(wait=False)
        for broker in self.brokers:
            broker.wait_started()
        wait_until(self.is_whole, "every broker to join", pause=0.1)

    def stop(self) -> None:
        """One broker stops in good order. Several are killed: the last would lack a quorum."""
        for broker in self.brokers:
            broker.stop() if len(self.brokers) == 1 else broker.kill()

    def is_whole(self) -> bool:
        """Whether, as each broker sees it, all are there and every copy is in sync."""
        return all(self._looks_whole_to(broker) for broker in self.brokers)

    def leader(self, topic: str, partition: int = 0) -> Broker:
        view = wait_until(lambda: metadata(self.address), "the cluster's metadata")
        leader: int = view.topics[topic].partitions[partition].leader
        assert leader >= 0, f"{topic} has no leader for partition {partition}"
        return self.brokers[leader]

    def controller(self) -> Broker:
        """The active one: the winner of the latest election that any node has recorded."""
        files = (b.data / "__cluster_metadata-0" / "quorum-state" for b in self.brokers)
        states = [json.loads(file.read_text()) for file in files]
        _, winner = max((s["leaderEpoch"], s["leaderId"]) for s in states if s["leaderId"] >= 0)
        return self.brokers[int(winner)]

    def _looks_whole_to(self, broker: Broker) -> bool:
        if not (view := metadata(broker.address)):
            return False
        partitions = (p for topic in view.topics.values() for p in topic.partitions.values())
        in_sync = all(len(p.isrs) == len(p.replicas) for p in partitions)
        return in_sync and len(view.brokers) == len(self.brokers)

    def _topology(self, protocols: Mapping[str, str]) -> dict[str, object]:
        copies = min(3, len(self.brokers))
        voters = (f"{broker.id}@{broker.addresses['CONTROLLER']}" for broker in self.brokers)
        return {
            "process.roles": "broker,controller",
            "controller.quorum.voters": ",".join(voters),
            "controller.listener.names": "CONTROLLER",
            "inter.broker.listener.name": "PLAINTEXT",
            "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
            "default.replication.factor": copies,
            "offsets.topic.replication.factor": copies,
            "transaction.state.log.replication.factor": copies,
            "transaction.state.log.min.isr": min(2, copies),
        }


def metadata(address: str) -> ClusterMetadata | None:
    """None if no answer comes soon. A new client asks, which knows of no other broker."""
    with suppress(KafkaException):
        return AdminClient({"bootstrap.servers": address, "log_level": 0}).list_topics(timeout=2)
    return None


def shared_classes() -> str:
    """The option for class data sharing, which makes starts cheaper. Records them at need."""
    if not CLASS_ARCHIVE.exists():
        draft = CLASS_ARCHIVE.with_suffix(f".{os.getpid()}")
        options = [*QUICK_START, f"-XX:ArchiveClassesAtExit={draft}"]
        with (
            tempfile.TemporaryDirectory() as folder,
            ApacheKafka(Path(folder), java_options=options) as kafka,
        ):
            kafka.stop()
        draft.replace(CLASS_ARCHIVE)
    return f"-XX:SharedArchiveFile={CLASS_ARCHIVE}"
