"""Takes this shard's queries. One is committed only after the broker has its whole reply."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Self

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import IllegalStateError

from prtkq_daemon.errors import UndeliverableError
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.mends.consumer import Consumer
from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.protocol.message import Outgoing, Received
from prtkq_daemon.protocol.requests import Request, RequestReader
from prtkq_daemon.queries.answerer import Answerer
from prtkq_daemon.queries.progress import Progress
from prtkq_stream.errors import QueryError

_MAX_IN_FLIGHT = 128
_MAX_WAITING = 1024
_DROPS_PER_TURN = 256
_COMMIT_SECONDS = 1
# The least that a broker allows by default. A killed replica's queries wait this long.
_SESSION_MS = 6000
_HEARTBEAT_MS = 500


class Responder(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(
        self,
        consumer: Consumer,
        reader: RequestReader,
        answerer: Answerer,
        publisher: Publisher,
        max_age: float,
    ) -> None:
        self._joined = asyncio.Event()
        self._consumer = consumer
        self._reader = reader
        self._answerer = answerer
        self._publisher = publisher
        self._max_age = max_age
        self._metrics = answerer.metrics
        self._progress: dict[TopicPartition, Progress] = defaultdict(Progress)
        self._slots = asyncio.Semaphore(_MAX_IN_FLIGHT)
        self._waiting_slots = asyncio.Semaphore(_MAX_WAITING)
        self._in_flight: set[asyncio.Task[None]] = set()
        self._intake: asyncio.Task[None] | None = None

    @classmethod
    async def open(
        cls,
        connections: Connections,
        reader: RequestReader,
        answerer: Answerer,
        replica: str,
        max_age: float,
    ) -> Self:
        shard = answerer.shard
        consumer = await connections.consumer(
            group_id=f"{reader.topics.queries}.{shard.number}-of-{shard.count}",
            # A daemon restarted after a crash takes its old place at once.
            group_instance_id=replica,
            auto_offset_reset="earliest",
            session_timeout_ms=_SESSION_MS,
            heartbeat_interval_ms=_HEARTBEAT_MS,
            fetch_max_bytes=2**20,
        )
        return cls(consumer, reader, answerer, await Publisher.open(connections), max_age)

    async def run(self) -> None:
        self._metrics.queries_in_flight.set_function(lambda: len(self._in_flight))
        self._consumer.subscribe([self._reader.topics.queries], listener=self)
        async with asyncio.TaskGroup() as tasks:
            self._intake = tasks.create_task(self._take(tasks))
            while True:
                await asyncio.sleep(_COMMIT_SECONDS)
                await self._commit()

    async def catch_up(self, catalog: Catalog) -> None:
        """Return once it is in the group, and has taken the queries that were waiting for it."""
        await self._joined.wait()
        ends = await catalog.ends(self._consumer.assignment())
        for place, end in ends.items():
            with suppress(IllegalStateError):  # the partition has gone to another replica
                while await self._consumer.position(place) < end:  # noqa: ASYNC110
                    await asyncio.sleep(0.02)

    async def drain(self, seconds: float) -> None:
        """A query still unanswered after `seconds` is left for the next daemon."""
        if self._intake:
            self._intake.cancel()
        if self._in_flight:
            await asyncio.wait(self._in_flight, timeout=seconds)
        await self._commit()

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        await self._commit()
        self._progress.clear()

    async def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._joined.set()

    async def _take(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            await self._slots.acquire()
            task = tasks.create_task(self._respond(*await self._next_live_query()))
            self._in_flight.add(task)
            task.add_done_callback(self._in_flight.discard)

    async def _next_live_query(self) -> tuple[Received, Progress]:
        for dropped in count(1):
            message = await self._consumer.getone()
            progress = self._progress[TopicPartition(message.topic, message.partition)]
            progress.begin(message.offset)
            # A producer may leave the timestamp out, as -1.
            if not 0 <= message.timestamp < (time.time() - self._max_age) * 1000:
                break
            progress.finish(message.offset)
            self._metrics.expired_queries.inc()
            if dropped % _DROPS_PER_TURN == 0:
                await asyncio.sleep(0)
        return message, progress

    async def _respond(self, message: Received, progress: Progress) -> None:
        started = time.monotonic()
        address, request = self._reader.read(message)
        slots = await self._slots_for(request)
        status, parts = await self._answerer.answer(address, request)
        self._metrics.query_duration.observe(time.monotonic() - started)
        try:
            await self._publish(parts)
        except UndeliverableError as error:
            fallback = replace(address, topic=self._reader.topics.results, partition=None)
            status, parts = self._answerer.refuse(fallback, error)
            # The refusal is logged. If even that cannot be sent, the other queries must go on.
            with suppress(UndeliverableError):
                await self._publish(parts)
        self._metrics.queries[status].inc()
        progress.finish(message.offset)
        slots.release()

    async def _slots_for(self, request: Request | QueryError) -> asyncio.Semaphore:
        """A query that waits for documents moves to a slot of its own, out of the others' way."""
        if (
            isinstance(request, QueryError)
            or self._answerer.ledger.holds(request.after)
            or self._waiting_slots.locked()
        ):
            return self._slots
        await self._waiting_slots.acquire()
        self._slots.release()
        return self._waiting_slots

    async def _publish(self, parts: list[Outgoing]) -> None:
        for part in parts:
            await self._publisher.publish(part)

    async def _commit(self) -> None:
        due = {
            place: (progress, progress.committable)
            for place, progress in self._progress.items()
            if progress.committable != progress.committed
        }
        offsets = {place: offset for place, (_, offset) in due.items()}
        # A commit that fails only repeats replies.
        if due and await self._consumer.try_commit(offsets):
            for progress, offset in due.values():
                progress.committed = offset
