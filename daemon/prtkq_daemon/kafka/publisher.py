"""The daemon's output. Each method returns once the broker has the messages."""

import asyncio
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from aiokafka import AIOKafkaProducer, errors
from aiokafka.producer.message_accumulator import BatchBuilder

from prtkq_daemon.errors import UndeliverableError
from prtkq_daemon.protocol.message import Outgoing

_REFUSALS = (
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
    errors.TopicAuthorizationFailedError,
    errors.InvalidTopicError,
    errors.CorruptRecordException,
)
_TOPIC_SECONDS = 5
_MESSAGES_PER_TURN = 64


class Publisher:
    def __init__(self, producer: AIOKafkaProducer) -> None:
        self._producer = producer
        self._partition_counts: dict[str, int] = {}

    async def publish(self, message: Outgoing, *, is_foreign: bool) -> None:
        """For many callers at once, whose messages then share requests."""
        topic, key, value, headers, partition = message
        with _refusals(topic, is_foreign):
            count = await self._partition_count(topic, partition or 0)
            if partition is None:
                partition = _partition_for(key, count)
            await self._producer.send_and_wait(topic, value, key, partition, None, list(headers))

    async def publish_all(self, messages: Iterable[Outgoing]) -> None:
        """For one caller with thousands, at a fraction of the cost, letting other tasks run."""
        batches: dict[tuple[str, int], BatchBuilder] = defaultdict(self._producer.create_batch)
        for number, (topic, key, value, headers, _) in enumerate(messages, 1):
            count = self._partition_counts.get(topic) or await self._partition_count(topic)
            place = topic, _partition_for(key, count)
            record = {"timestamp": None, "key": key, "value": value, "headers": list(headers)}
            while batches[place].append(**record) is None:
                await self._send(batches.pop(place), *place)
            if number % _MESSAGES_PER_TURN == 0:
                await asyncio.sleep(0)
        for place, batch in batches.items():
            await self._send(batch, *place)

    async def _send(self, batch: BatchBuilder, topic: str, partition: int) -> None:
        with _refusals(topic):
            # Shielded, since aiokafka loses track of a batch whose future is cancelled.
            await asyncio.shield(await self._producer.send_batch(batch, topic, partition=partition))

    async def _partition_count(self, topic: str, needed: int = 0) -> int:
        if self._partition_counts.get(topic, 0) <= needed:
            try:
                async with asyncio.timeout(_TOPIC_SECONDS):
                    self._partition_counts[topic] = len(await self._producer.partitions_for(topic))
            except TimeoutError:
                raise UndeliverableError(f"the topic {topic} cannot be found") from None
        if self._partition_counts[topic] <= needed:
            raise UndeliverableError(f"the topic {topic} has no partition {needed}")
        return self._partition_counts[topic]


def _partition_for(key: bytes | None, count: int) -> int:
    # Any fixed hash keeps a key's messages in order, and aiokafka's is slow pure Python.
    return zlib.crc32(key or b"") % count


@contextmanager
def _refusals(topic: str, is_foreign: bool = False) -> Iterator[None]:
    """A foreign topic, one that a caller chose, may refuse for any reason, and always will."""
    try:
        yield
    except errors.BrokerResponseError as error:
        if not (isinstance(error, _REFUSALS) or (is_foreign and not error.retriable)):
            raise
        cause = type(error).__name__
        raise UndeliverableError(f"the broker refused a message for {topic}: {cause}") from None
