"""The daemon's output. Each method returns once the broker has the messages."""

import asyncio
import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, Self

from aiokafka import TopicPartition, errors
from aiokafka.producer.message_accumulator import BatchBuilder

from prtkq_daemon.errors import BrokerError, RefusalError, UndeliverableError
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.mends.producer import Producer
from prtkq_daemon.kafka.refusals import InvalidRecordError, error_for, is_final
from prtkq_daemon.protocol.message import Outgoing

_FAULTS_OF_THE_MESSAGE = (
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
    errors.CorruptRecordException,
    errors.InvalidTimestampError,
    InvalidRecordError,
)
# How long a broker is given to create a reply topic on demand.
_TOPIC_SECONDS = 5
_MESSAGES_PER_TURN = 256


class Publisher:
    """UndeliverableError is about the message, or a topic that a caller chose. Other errors say
    that the daemon's own topics cannot be written."""

    def __init__(self, connections: Connections, producer: Producer) -> None:
        self._own_topics = frozenset(connections.cluster.topics.names)
        self._brokers = connections.brokers
        self._producer = producer
        self._partition_counts: dict[str, int] = {}

    @classmethod
    async def open(cls, connections: Connections) -> Self:
        return cls(connections, await connections.producer())

    async def publish(
        self, replies: Sequence[Sequence[Outgoing]]
    ) -> Sequence[UndeliverableError | None]:
        """For many callers at once, whose messages then share requests.

        All the parts of these replies name the same topic and partition. Return each reply's fate.
        """
        topic, _, _, _, partition = replies[0][0]
        count = self._partition_counts.get(topic, 0)
        if count <= (partition or 0):
            try:
                count = await self._count_partitions(topic, partition or 0)
            except UndeliverableError as error:
                return [error] * len(replies)
        sent = [[await self._enqueue(part, count) for part in parts] for parts in replies]
        return [await self._fate(deliveries, topic) for deliveries in sent]

    async def publish_all(self, topic: str, messages: Iterable[Outgoing]) -> None:
        """For one caller with thousands, at a fraction of the cost, letting other tasks run."""
        count = self._partition_counts.get(topic) or await self._count_partitions(topic)
        batches: dict[int, BatchBuilder] = defaultdict(self._producer.create_batch)
        now = int(time.time() * 1000)
        for number, (_, key, value, headers, _) in enumerate(messages, 1):
            partition = _partition_for(key, count)
            batch = batches[partition]
            while not batch.append(timestamp=now, key=key, value=value, headers=list(headers)):
                await self._send(batches.pop(partition), topic, partition)
                batch = batches[partition]
            if number % _MESSAGES_PER_TURN == 0:
                await asyncio.sleep(0)
        for partition, batch in batches.items():
            await self._send(batch, topic, partition)

    async def _enqueue(self, message: Outgoing, count: int) -> "asyncio.Future[Any]":
        partition = message.partition
        if partition is None:
            partition = _partition_for(message.key, count)
        return await self._producer.enqueue(TopicPartition(message.topic, partition), message)

    async def _fate(
        self, deliveries: Iterable["asyncio.Future[Any]"], topic: str
    ) -> UndeliverableError | None:
        try:
            for delivery in deliveries:
                await delivery
        except errors.BrokerResponseError as error:
            if isinstance(failure := self._judge(error, topic), UndeliverableError):
                return failure
            raise failure from None
        return None

    async def _send(self, batch: BatchBuilder, topic: str, partition: int) -> None:
        try:
            await self._producer.deliver(TopicPartition(topic, partition), batch)
        except errors.BrokerResponseError as error:
            raise self._judge(error, topic) from None

    async def _count_partitions(self, topic: str, needed: int = 0) -> int:
        is_foreign = topic not in self._own_topics
        give_up_at = time.monotonic() + _TOPIC_SECONDS
        while True:
            ((code, *_, parts),) = (await self._brokers.metadata([topic], create=is_foreign)).topics
            if not code:
                break
            if is_final(error := error_for(code)) or time.monotonic() > give_up_at:
                raise self._judge(error, topic)
            await asyncio.sleep(0.1)
        if len(parts) <= needed:
            raise UndeliverableError(f"the topic {topic} has no partition {needed}")
        self._partition_counts[topic] = len(parts)
        return len(parts)

    def _judge(self, error: Exception, topic: str) -> BrokerError:
        self._partition_counts.pop(topic, None)
        cause = f"the broker refused a message for {topic}: {error}"
        is_foreign = topic not in self._own_topics
        if isinstance(error, _FAULTS_OF_THE_MESSAGE):
            return UndeliverableError(cause)
        if is_foreign and not isinstance(error, errors.RequestTimedOutError):
            return UndeliverableError(cause)
        return RefusalError(cause) if is_final(error) else BrokerError(cause)


def _partition_for(key: bytes | None, count: int) -> int:
    # Any fixed hash keeps a key's messages in order, and aiokafka's is slow pure Python.
    return zlib.crc32(key or b"") % count if count > 1 else 0
