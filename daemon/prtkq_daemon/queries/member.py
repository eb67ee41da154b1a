"""Takes this shard's queries. One is committed only after the broker has its whole reply."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, suppress

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import IllegalStateError

from prtkq_daemon.deadlines import within
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.mends.consumer import Consumer
from prtkq_daemon.monitoring.metrics import Metrics
from prtkq_daemon.protocol.message import Received
from prtkq_daemon.protocol.requests import RequestReader
from prtkq_daemon.protocol.shard import Shard
from prtkq_daemon.queries.call import Call
from prtkq_daemon.queries.progress import Progress
from prtkq_daemon.queries.responder import Responder

_COMMIT_SECONDS = 1
# The least that a broker allows by default. A killed replica's queries wait this long.
_SESSION_MS = 6000
_HEARTBEAT_MS = 500


async def group_consumer(connections: Connections, shard: Shard, replica: str) -> Consumer:
    return await connections.consumer(
        group_id=f"{connections.cluster.topics.queries}.{shard.number}-of-{shard.count}",
        # A daemon restarted after a crash takes its old place at once.
        group_instance_id=replica,
        auto_offset_reset="earliest",
        session_timeout_ms=_SESSION_MS,
        heartbeat_interval_ms=_HEARTBEAT_MS,
        fetch_max_bytes=2**20,
    )


class Member(ConsumerRebalanceListener):  # type: ignore[misc]
    """Of the consumer group in which a shard's replicas divide the queries."""

    def __init__(
        self,
        consumer: Consumer,
        reader: RequestReader,
        responder: Responder,
        max_age: float,
        metrics: Metrics,
    ) -> None:
        self._consumer = consumer
        self._reader = reader
        self._responder = responder
        self._max_age = max_age
        self._metrics = metrics
        self._joined = asyncio.Event()
        self._progress: dict[TopicPartition, Progress] = defaultdict(Progress)
        self._intake: asyncio.Task[None] | None = None

    async def run(self) -> None:
        self._metrics.queries_in_flight.set_function(lambda: self._responder.in_flight)
        self._consumer.subscribe([self._reader.topics.queries], listener=self)
        with closing(self._responder):
            async with asyncio.TaskGroup() as tasks:
                self._intake = tasks.create_task(self._take())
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
        with suppress(TimeoutError):
            await within(seconds, self._responder.finish())
        await self._commit()

    async def on_partitions_revoked(self, revoked: Collection[TopicPartition]) -> None:
        await self._commit()
        self._progress.clear()

    async def on_partitions_assigned(self, assigned: Collection[TopicPartition]) -> None:
        self._joined.set()

    async def _take(self) -> None:
        while True:
            room = await self._responder.room()
            fetched = await self._consumer.getmany(timeout_ms=60_000, max_records=room)
            self._responder.take([call for run in fetched.items() for call in self._calls(*run)])
            await asyncio.sleep(0)  # what is fetched already comes without a pause

    def _calls(self, place: TopicPartition, messages: Sequence[Received]) -> Iterator[Call]:
        progress, now = self._progress[place], time.monotonic()
        oldest = (time.time() - self._max_age) * 1000
        for message in messages:
            progress.begin(message.offset)
            # A producer may leave the timestamp out, as -1.
            if 0 <= message.timestamp < oldest:
                progress.finish(message.offset)
                self._metrics.expired_queries.inc()
            else:
                yield Call(progress, message.offset, now, *self._reader.read(message))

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
