"""All that reaches past aiokafka's public interface."""

import asyncio
import codecs
import sys
import time
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.consumer.fetcher import PartitionRecords
from aiokafka.protocol.fetch import FetchRequest

_BRISK_SECONDS = 0.01
_LONGEST_PAUSE = 0.025


async def stop_producer(producer: AIOKafkaProducer) -> None:
    # stop() would retry unacknowledged messages for ever, and they are reported as failed by now.
    if sender := producer._sender.sender_task:
        await asyncio.sleep(0)  # a task cancelled before it has started would fail stop()
        sender.cancel()
    await producer.stop()


async def stop_consumer(consumer: AIOKafkaConsumer) -> None:
    # A static member does not say it is leaving, so its queries would wait for its session to end.
    if consumer._coordinator:
        consumer._coordinator._group_instance_id = None
    await consumer.stop()


def tolerate_binary_header_names() -> None:
    """Brokers accept a header name that is not UTF-8. aiokafka's compiled decoder raises on it and
    can never read past it, so one such message would block its partition for good.

    The only hook is the process-wide error handler. It stays strict for every other caller.
    """

    def handle(error: UnicodeError) -> tuple[str | bytes, int]:
        if sys._getframe(1).f_code is PartitionRecords._unpack_records.__code__:
            return codecs.replace_errors(error)
        raise error

    codecs.register_error("strict", handle)


def mend_fetches(consumer: AIOKafkaConsumer) -> None:
    """Make any broker's fetches behave as Apache Kafka's do.

    Kafka sends no truncated first batch. It also holds a fetch until there is data, where the local
    broker answers at once: lest an idle consumer spin, pause for a tenth of the time it has idled.
    """
    send = consumer._client.send
    busy_at = time.monotonic()

    async def mended(node: int, request: Any, **options: Any) -> Any:
        nonlocal busy_at
        asked_at = time.monotonic()
        response = await send(node, request, **options)
        if isinstance(request, FetchRequest):
            _drop_truncated_batches(response)
            now = time.monotonic()
            if any(part[-1] for _, parts in response.topics for part in parts):
                busy_at = now
            elif now - busy_at > _BRISK_SECONDS:
                await asyncio.sleep(min((now - busy_at) / 10, _LONGEST_PAUSE) - (now - asked_at))
        return response

    consumer._client.send = mended


def _drop_truncated_batches(response: Any) -> None:
    """Given only the start of a batch, aiokafka steps over a message, which is then lost. Given
    nothing, it fetches the batch again."""
    for _, parts in response.topics:
        parts[:] = [(*part[:-1], b"") if _is_truncated(part[-1]) else part for part in parts]


def _is_truncated(records: bytes | None) -> bool:
    # A batch begins with its offset, in 8 bytes, and the length of the rest, in 4.
    return records is not None and len(records) < 12 + int.from_bytes(records[8:12], "big")
