"""Fetches, builds and commits at the same time. Each stage waits when the next one is full."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass

from prtkq_daemon.errors import InternalError
from prtkq_daemon.ingest.announcer import publish_outbox
from prtkq_daemon.ingest.backlog import Backlog, Run
from prtkq_daemon.ingest.builder import Builder, Built, Outcome
from prtkq_daemon.ingest.feed import Feed
from prtkq_daemon.ingest.ledger import Ledger
from prtkq_daemon.ingest.merger import Merger
from prtkq_daemon.ingest.watchlist import Watchlist
from prtkq_daemon.ingest.worker import Worker
from prtkq_daemon.kafka.publisher import Publisher
from prtkq_daemon.monitoring.metrics import Metrics

_QUIET_SECONDS = 0.25


@dataclass
class Pipeline:
    feed: Feed
    watchlist: Watchlist
    builder: Builder
    workers: Sequence[Worker]
    ledger: Ledger
    publisher: Publisher
    merger: Merger
    metrics: Metrics

    def __post_init__(self) -> None:
        self._backlog = Backlog(self.ledger.state.positions)
        self._idle: asyncio.Queue[Worker] = asyncio.Queue()
        self._builds: asyncio.Queue[tuple[Run, asyncio.Task[Outcome]]] = asyncio.Queue()
        self._build_slots = asyncio.Semaphore(len(self.workers) + 1)
        self._intake: list[asyncio.Task[None]] = []
        self._outbox_is_stale = False
        self.settled = self.ledger.state.positions
        """The positions up to which all is indexed and announced."""

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for worker in self.workers:
                tasks.create_task(self._enlist(worker))
            self._intake = [tasks.create_task(self._fetch()), tasks.create_task(self._deal(tasks))]
            await self._commit_in_order()

    async def drain(self) -> None:
        """Finish what the workers have been given, and take no more."""
        for task in self._intake:
            task.cancel()
        await self._builds.join()
        await self._drop_outbox()
        await self.feed.report(self.ledger.state.positions)

    async def _enlist(self, worker: Worker) -> None:
        await worker.prepare(self.builder)
        self._idle.put_nowait(worker)

    async def _fetch(self) -> None:
        while True:
            await self._backlog.has_room.wait()
            self._backlog.add(*await self.feed.read())
            await asyncio.sleep(0)

    async def _deal(self, tasks: asyncio.TaskGroup) -> None:
        while True:
            await self._build_slots.acquire()
            await self._backlog.has_work.wait()
            worker = await self._idle.get()
            run = self._backlog.take()
            self._builds.put_nowait((run, tasks.create_task(self._build(run, worker))))

    async def _build(self, run: Run, worker: Worker | None = None) -> Outcome:
        worker = worker or await self._idle.get()
        outcome = await worker.build(self.builder, run.messages, await self.watchlist.refresh())
        self._idle.put_nowait(worker)
        return outcome

    async def _commit_in_order(self) -> None:
        while True:
            try:
                async with asyncio.timeout(_QUIET_SECONDS if self._outbox_is_stale else None):
                    run, build = await self._builds.get()
            except TimeoutError:
                await self._drop_outbox()
                continue
            await self._settle(run, await build)
            self._builds.task_done()
            self._build_slots.release()

    async def _settle(self, run: Run, outcome: Outcome) -> None:
        """Commit `run`, in smaller pieces if it could not be built whole."""
        if isinstance(outcome, Built):
            await self._commit(run, outcome)
        elif len(run.messages) > 1:
            for half in run.halves():
                await self._settle(half, await self._build(half))
        else:
            await self._commit(run, await self._last_try(run))

    async def _last_try(self, run: Run) -> Built:
        worker = await self._idle.get()
        # Only a fresh process can convict a document: an old one may have died while idle.
        await worker.stop()
        outcome = await self._build(run, worker)
        if isinstance(outcome, Built):
            return outcome
        if not run.messages:
            raise InternalError("the workers keep failing")
        error = InternalError("two workers failed on this document; the daemon's log says how")
        return self.builder.reject(run.messages[0], error)

    async def _commit(self, run: Run, built: Built) -> None:
        state = self.ledger.state.advanced(run.messages, run.positions)
        self._outbox_is_stale = False
        await self.ledger.commit(state, built.batch, built.outbox)
        self._count(run, built)
        await publish_outbox(built.outbox, self.publisher, self.builder.topics)
        self._outbox_is_stale = True
        self.settled = state.positions
        self.merger.wake()

    async def _drop_outbox(self) -> None:
        if self._outbox_is_stale:
            self._outbox_is_stale = False
            await self.ledger.commit(self.ledger.state)

    def _count(self, run: Run, built: Built) -> None:
        for status, count in built.statuses.items():
            self.metrics.documents[status].inc(count)
        self.metrics.ingested_bytes.inc(run.size)
        self.metrics.alerts.inc(built.alerts)
        if run.messages:
            oldest = min(message.timestamp for message in run.messages) / 1000
            self.metrics.time_to_searchable.observe(max(0, time.time() - oldest))
