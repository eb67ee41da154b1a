"""Runs one spell of contact with the broker.

Any trouble with Kafka ends the session, and the next starts from what the index has stored.
Recovering from a lost broker is therefore the same code as recovering from a crash.
"""

import asyncio
import logging
import time
from collections.abc import Mapping
from contextlib import AsyncExitStack
from dataclasses import dataclass

from prtkq_daemon.ingest.announcer import publish_outbox
from prtkq_daemon.ingest.builder import Builder
from prtkq_daemon.ingest.continuity import resume
from prtkq_daemon.ingest.feed import Feed
from prtkq_daemon.ingest.ledger import Ledger
from prtkq_daemon.ingest.merger import Merger
from prtkq_daemon.ingest.pipeline import Pipeline
from prtkq_daemon.ingest.watchlist import Watchlist
from prtkq_daemon.ingest.worker import Worker
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Cluster, Connections
from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.kafka.watch_reader import WatchReader
from prtkq_daemon.monitoring.health import Health
from prtkq_daemon.monitoring.metrics import Metrics, resident_memory
from prtkq_daemon.protocol.requests import RequestReader
from prtkq_daemon.queries.answerer import Answerer
from prtkq_daemon.queries.responder import Responder
from prtkq_daemon.service.settings import Settings

_log = logging.getLogger(__name__)

_CHECK_SECONDS = 1


@dataclass
class Session:
    cluster: Cluster
    settings: Settings
    ledger: Ledger
    merger: Merger
    answerer: Answerer
    metrics: Metrics
    health: Health

    def __post_init__(self) -> None:
        self._pipeline: Pipeline | None = None
        self._responder: Responder | None = None

    async def run(self) -> None:
        """Ends only by an error, or by being cancelled."""
        async with AsyncExitStack() as stack:
            connections = Connections(self.cluster)
            stack.push_async_callback(connections.close)
            stack.callback(self._stand_down)
            catalog = await Catalog.open(connections)
            await catalog.create_missing_topics()
            self.health.waiting_for = "the index to catch up"
            pipeline, backlog_ends = await self._open_pipeline(connections, catalog, stack)
            async with asyncio.TaskGroup() as tasks:
                self._pipeline = pipeline
                tasks.create_task(pipeline.run())
                tasks.create_task(self._keep_checking(pipeline))
                await self.ledger.wait_for({p: end - 1 for p, end in backlog_ends.items()})
                await self._take_queries(connections, tasks)

    async def drain(self, seconds: float) -> None:
        work = [self._pipeline.drain()] if self._pipeline else []
        work += [self._responder.drain(seconds)] if self._responder else []
        await asyncio.gather(*work)

    def _stand_down(self) -> None:
        self.health.waiting_for = "the broker"
        self._pipeline = self._responder = None

    async def _open_pipeline(
        self, connections: Connections, catalog: Catalog, stack: AsyncExitStack
    ) -> tuple[Pipeline, Mapping[int, int]]:
        """Also return where each partition ends now."""
        settings, topics = self.settings, self.cluster.topics
        publisher = Publisher(await connections.producer())
        if outbox := await self.ledger.recover():
            await publish_outbox(outbox, publisher, topics)
        feed = await Feed.open(connections, catalog, settings.shard, settings.replica)
        survey = await feed.survey(self.ledger.state)
        await self.ledger.commit(resume(self.ledger.state, survey, settings.accept_loss))
        watches = await WatchReader.open(connections, catalog)
        builder = Builder(topics, settings.replica)
        pipeline = Pipeline(
            feed,
            Watchlist(watches, publisher, topics.dead_letters),
            builder,
            self._workers(builder, stack),
            self.ledger,
            publisher,
            self.merger,
            self.metrics,
        )
        return pipeline, survey.ends

    def _workers(self, builder: Builder, stack: AsyncExitStack) -> list[Worker]:
        workers = [Worker(builder) for _ in range(self.settings.workers)]
        self.metrics.worker_memory.set_function(
            lambda: resident_memory(pid for worker in workers if (pid := worker.pid))
        )
        for worker in workers:
            stack.push_async_callback(worker.stop)
        return workers

    async def _take_queries(self, connections: Connections, tasks: asyncio.TaskGroup) -> None:
        self.health.waiting_for = "a place in the shard's consumer group"
        reader = RequestReader(self.cluster.topics, self.settings.reply_topics)
        responder = await Responder.open(connections, reader, self.answerer, self.settings.replica)
        if self.health.stopping:
            return
        self._responder = responder
        tasks.create_task(responder.run())
        await responder.joined.wait()
        self.health.waiting_for = None
        _log.info("ready", extra={"documents": len(self.answerer.index)})

    async def _keep_checking(self, pipeline: Pipeline) -> None:
        """aiokafka retries in silence, so this is what notices that the broker has gone."""
        while True:
            positions = self.ledger.state.positions
            self.metrics.lag.set(await pipeline.feed.lag(positions))
            self.health.broker_answered_at = time.monotonic()
            await pipeline.watchlist.refresh()
            self.metrics.watches.set(len(pipeline.watchlist))
            await pipeline.feed.report(positions)
            await asyncio.sleep(_CHECK_SECONDS)
