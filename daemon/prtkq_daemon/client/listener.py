"""Follows a topic that the daemon writes, for whoever in this client is waiting on it."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError

from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.protocol.message import Received

Handler = Callable[[Received], None]

MALFORMED = (ValueError, LookupError, TypeError, AttributeError)
"""What decoding raises on a message that some other program put on one of our topics."""


async def open_topic(
    connections: Connections, catalog: Catalog, topic: str, *, from_start: bool = False
) -> AIOKafkaConsumer:
    """Once this returns, no later message can be missed. It joins no group."""
    places = await catalog.partitions_of(topic)
    offsets = await (catalog.starts(places) if from_start else catalog.ends(places))
    return await connections.consumer_at(offsets, auto_offset_reset="earliest")


class Listener:
    """Starts reading when first needed. A handler gets the messages with its key, or else all."""

    def __init__(self, connections: Connections, catalog: Catalog, topic: str) -> None:
        self._source = (connections, catalog, topic)
        self._handlers: dict[bytes | None, list[Handler]] = {}
        self._starting = asyncio.Lock()
        self._reading: asyncio.Task[None] | None = None
        self.trouble = ""
        """To append to the message for a wait that has failed."""

    async def start(self) -> None:
        async with self._starting:
            if self._reading is None:
                self._reading = asyncio.create_task(self._read(await open_topic(*self._source)))

    def stop(self) -> None:
        if self._reading:
            self._reading.cancel()

    @contextmanager
    def handling(self, handler: Handler, key: bytes | None = None) -> Iterator[None]:
        self._handlers.setdefault(key, []).append(handler)
        try:
            yield
        finally:
            self._handlers[key].remove(handler)
            if not self._handlers[key]:
                del self._handlers[key]

    async def _read(self, consumer: AIOKafkaConsumer) -> None:
        while True:
            try:
                fetched = await consumer.getmany(timeout_ms=60_000)
            except KafkaError as error:
                self.trouble = f" (reading the topic failed: {error})"
                await asyncio.sleep(1)
                continue
            for records in fetched.values():
                for record in records:
                    self._deliver(record)

    def _deliver(self, record: Received) -> None:
        for handler in self._handlers.get(record.key) or self._handlers.get(None) or []:
            with suppress(*MALFORMED):
                handler(record)
