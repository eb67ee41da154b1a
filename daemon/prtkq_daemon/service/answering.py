"""The session that takes queries and sends replies."""

import asyncio
import logging
import time
from concurrent.futures import Executor
from contextlib import suppress

from prtkq_daemon.deadlines import within
from prtkq_daemon.kafka.catalog import Catalog
from prtkq_daemon.kafka.cluster import Connections
from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.protocol.requests import RequestReader
from prtkq_daemon.queries.answerer import Answerer
from prtkq_daemon.queries.member import Member, group_consumer
from prtkq_daemon.queries.responder import Responder
from prtkq_daemon.service.session import CHECK_SECONDS, Session, Shared

_log = logging.getLogger(__name__)

# Longer than a failover.
_STALL_SECONDS = 12


class Answering(Session):
    name = "queries"

    def __init__(self, shared: Shared, answerer: Answerer, threads: Executor) -> None:
        super().__init__(shared)
        self._answerer = answerer
        self._threads = threads
        self._member: Member | None = None
        self._may_answer = False

    async def drain(self, seconds: float) -> None:
        if self._member:
            await self._member.drain(seconds)

    async def _work(self, connections: Connections, catalog: Catalog) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_checking(catalog))
                await self._wait_for_the_index()
                await self._take_queries(connections, catalog, tasks)
        finally:
            self._shared.health.waiting_for = "the broker"
            self._member = None

    async def _wait_for_the_index(self) -> None:
        """Once in the daemon's life. An index that was whole before need not wait out a stall."""
        shared, connected_at = self._shared, time.monotonic()
        shared.health.waiting_for = "the index to catch up"
        while not self._may_answer:
            with suppress(TimeoutError):
                self._may_answer = await within(CHECK_SECONDS, shared.caught_up.wait())
            stalled = time.monotonic() - max(connected_at, shared.health.ingest_reached_at)
            if not self._may_answer and stalled > _STALL_SECONDS and shared.ledger.was_filled:
                _log.warning("answering from the index as it stands, since ingestion is stalled")
                self._may_answer = True

    async def _take_queries(
        self, connections: Connections, catalog: Catalog, tasks: asyncio.TaskGroup
    ) -> None:
        health = self._shared.health
        health.waiting_for = "a place in the shard's consumer group, and its waiting queries"
        member = await self._open_member(connections, tasks)
        if health.stopping:
            return
        self._member = member
        tasks.create_task(member.run())
        await member.catch_up(catalog)
        health.waiting_for = None
        _log.info("ready", extra={"documents": len(self._answerer.index)})

    async def _open_member(self, connections: Connections, tasks: asyncio.TaskGroup) -> Member:
        settings, topics = self._shared.settings, self._shared.cluster.topics
        publisher = await Publisher.open(connections)
        return Member(
            await group_consumer(connections, settings.shard, settings.replica),
            RequestReader(topics, settings.reply_topics),
            Responder(self._answerer, self._threads, publisher, topics.results, tasks),
            settings.max_query_age,
            self._shared.metrics,
        )

    async def _keep_checking(self, catalog: Catalog) -> None:
        """aiokafka retries in silence, so this is what notices that the brokers have gone."""
        topics = self._shared.cluster.topics
        while True:
            layouts = await catalog.present([topics.queries, topics.results])
            self._shared.health.broker_answered_at = time.monotonic()
            if trouble := catalog.why_leaderless(layouts.values()):
                self._complain(trouble)
            await asyncio.sleep(CHECK_SECONDS)
