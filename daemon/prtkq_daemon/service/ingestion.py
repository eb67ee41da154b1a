"""The session that takes documents and watches, and sends receipts, alerts and dead letters."""

import asyncio
import time
from collections.abc import Mapping, Sequence

from prtkq_daemon.ingest.announcer import publish_outbox
from prtkq_daemon.ingest.builder import Builder
from prtkq_daemon.ingest.continuity import resume
from prtkq_daemon.ingest.feed import Feed
from prtkq_daemon.ingest.merger import Merger
from prtkq_daemon.ingest.pipeline import Pipeline
from prtkq_daemon.ingest.surveyor import Surveyor
from prtkq_daemon.ingest.watchlist import Watchlist
from prtkq_daemon.ingest.worker import Worker
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.kafka.watch_reader import WatchReader
from prtkq_daemon.service.session import CHECK_SECONDS, Session, Shared


class Ingestion(Session):
    name = "ingestion"

    def __init__(
        self, shared: Shared, builder: Builder, workers: Sequence[Worker], merger: Merger
    ) -> None:
        super().__init__(shared)
        self._builder = builder
        self._workers = workers
        self._merger = merger
        self._pipeline: Pipeline | None = None

    async def drain(self, seconds: float) -> None:
        if self._pipeline:
            await self._pipeline.drain()

    async def _work(self, connections: Connections, catalog: Catalog) -> None:
        await self._shared.topics.audit(connections, catalog)
        publisher = await Publisher.open(connections)
        ends = await self._resume(catalog, publisher)
        self._pipeline = pipeline = await self._open_pipeline(connections, catalog, publisher)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(pipeline.run())
                tasks.create_task(self._keep_checking(pipeline, catalog))
                tasks.create_task(self._keep_reading_watches(pipeline.watchlist))
                await self._shared.ledger.catch_up(ends)
                self._shared.caught_up.set()
        finally:
            self._pipeline = None

    async def _resume(self, catalog: Catalog, publisher: Publisher) -> Mapping[int, int]:
        """Pay what is owed, and settle where to go on from. Return where each partition ends."""
        shared, ledger = self._shared, self._shared.ledger
        if outbox := await ledger.recover():
            await publish_outbox(outbox, publisher, shared.cluster.topics)
        survey = await Surveyor(catalog, ledger.state).survey()
        await ledger.commit(resume(ledger.state, survey, shared.settings.accept_loss))
        shared.metrics.truncations.inc(len(survey.forks))
        return survey.ends

    async def _open_pipeline(
        self, connections: Connections, catalog: Catalog, publisher: Publisher
    ) -> Pipeline:
        shared = self._shared
        watches = await WatchReader.open(connections, catalog)
        return Pipeline(
            await Feed.open(connections, catalog, shared.ledger.state, shared.settings.replica),
            Watchlist(watches, publisher, shared.cluster.topics.dead_letters),
            self._builder,
            self._workers,
            shared.ledger,
            publisher,
            self._merger,
            shared.metrics,
        )

    async def _keep_checking(self, pipeline: Pipeline, catalog: Catalog) -> None:
        """aiokafka retries in silence, so this is what notices that ingestion is held up."""
        shared, topics = self._shared, self._shared.cluster.topics
        needed = set(topics.names) - {topics.queries, topics.results}
        settled = pipeline.settled
        while True:
            positions = shared.ledger.state.positions
            layouts = await catalog.present(needed)
            trouble = await pipeline.feed.check(layouts[topics.documents], positions)
            if trouble := trouble or catalog.why_leaderless(layouts.values()):
                self._complain(trouble)
            else:
                shared.health.ingest_reached_at = time.monotonic()
            if settled != (settled := pipeline.settled) or not pipeline.feed.lag(settled):
                shared.health.ingest_moved_at = time.monotonic()
            shared.metrics.lag.set(pipeline.feed.lag(shared.ledger.state.positions))
            await pipeline.feed.report(positions)
            await asyncio.sleep(CHECK_SECONDS)

    async def _keep_reading_watches(self, watchlist: Watchlist) -> None:
        while True:
            await watchlist.refresh()
            self._shared.metrics.watches.set(len(watchlist))
            await asyncio.sleep(CHECK_SECONDS)
