"""Owns what outlasts a session: the index, the threads, the metrics and the signals."""

import asyncio
import gc
import logging
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

from prtkq_daemon.deadlines import within
from prtkq_daemon.ingest.builder import Builder
from prtkq_daemon.ingest.calibration import load, record_calibration
from prtkq_daemon.ingest.ledger import Ledger
from prtkq_daemon.ingest.merger import Merger
from prtkq_daemon.ingest.worker import Worker
from prtkq_daemon.kafka.cluster import CONNECTION_ERRORS, Cluster
from prtkq_daemon.monitoring.health import Health
from prtkq_daemon.monitoring.logs import configure_logging
from prtkq_daemon.monitoring.metrics import Metrics, resident_memory
from prtkq_daemon.monitoring.routes import serve_routes
from prtkq_daemon.queries.answerer import Answerer
from prtkq_daemon.queries.searchers import MAX_THREADS
from prtkq_daemon.service.answering import Answering
from prtkq_daemon.service.ingestion import Ingestion
from prtkq_daemon.service.session import Shared, first_cause
from prtkq_daemon.service.settings import Settings
from prtkq_daemon.service.topics import TopicKeeper
from prtkq_stream import Index
from prtkq_stream.errors import PrtkqError

_log = logging.getLogger(__name__)

_DRAIN_SECONDS = 3
_EXIT_SECONDS = 8


class Daemon:
    def __init__(self, settings: Settings, cluster: Cluster, stack: ExitStack) -> None:
        """`stack` closes what this opens."""
        configure_logging(settings.logs)
        self._settings = settings
        self._cluster = cluster
        self._health = Health()
        workers = [stack.enter_context(closing(Worker())) for _ in range(settings.workers)]
        calibration = load(settings.calibration)
        fingerprint = calibration.fingerprint if calibration else None
        self._metrics = metrics = Metrics(settings.shard, settings.replica, fingerprint)
        index = stack.enter_context(
            Index.open(settings.index_path, writable=True, cache_bytes=settings.cache_mb * 2**20)
        )

        def threads(count: int, job: str) -> ThreadPoolExecutor:
            return stack.enter_context(ThreadPoolExecutor(count, job))

        shard = settings.shard
        ledger = Ledger(index, threads(1, "commit"), cluster.topics.documents, shard)
        record_calibration(index, fingerprint)
        self._merger = Merger(index, threads(1, "merge"), metrics)
        timeout, reply_bytes = settings.query_timeout, settings.max_reply_mb * 2**20
        answerer = Answerer(index, ledger, shard, timeout, metrics, reply_bytes, fingerprint)
        topics = TopicKeeper(settings.topic_plan, existed=bool(ledger.state.positions))
        shared = Shared(cluster, settings, ledger, topics, metrics, self._health, asyncio.Event())
        builder = Builder(cluster.topics, settings.replica, calibration)
        ingestion = Ingestion(shared, builder, workers, self._merger)
        self._sessions = ingestion, Answering(shared, answerer, threads(MAX_THREADS, "search"))
        metrics.worker_memory.set_function(lambda: resident_memory(w.pid for w in workers))
        metrics.observe(index, settings.index_path, self._health)
        self._metrics_port = stack.enter_context(
            serve_routes(
                settings.metrics_host, settings.metrics_port, metrics.registry, self._health
            )
        )

    def run(self) -> int:
        """Return the exit code."""
        _favour_latency()
        with asyncio.Runner() as runner:
            try:
                runner.run(self._serve())
            except Exception as failure:
                _exit_at_the_latest(1)
                error = first_cause(failure)
                unexpected = None if isinstance(error, PrtkqError) else error
                _log.error("stopped by an error", extra={"cause": str(error)}, exc_info=unexpected)
                return 1
        _log.info("stopped")
        return 0

    async def _serve(self) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        self._log_start()
        async with asyncio.TaskGroup() as group:
            sessions = (session.keep_running() for session in self._sessions)
            jobs = (*sessions, self._merger.run(), self._show_life())
            tasks = [group.create_task(job) for job in jobs]
            await stop.wait()
            await self._drain()
            for task in tasks:
                task.cancel()

    async def _drain(self) -> None:
        self._health.stopping = True
        _exit_at_the_latest(0)
        _log.info("stopping")
        drains = (session.drain(_DRAIN_SECONDS) for session in self._sessions)
        with suppress(*CONNECTION_ERRORS):
            await within(_DRAIN_SECONDS + 1, asyncio.gather(*drains))

    async def _show_life(self) -> None:
        while True:
            self._health.loop_ran_at = time.monotonic()
            await asyncio.sleep(1)

    def _log_start(self) -> None:
        facts = {
            "kafka": self._cluster.address,
            "index": str(self._settings.index_path),
            "shard": str(self._settings.shard),
            "replica": self._settings.replica,
            "metrics_port": self._metrics_port,
        }
        _log.info("started", extra=facts)


def _favour_latency() -> None:
    """Shorten the pauses that a merge or a full garbage collection imposes on queries."""
    sys.setswitchinterval(0.0005)
    gc.freeze()
    gc.set_threshold(20_000)


def _exit_at_the_latest(code: int) -> None:
    """A long merge or search cannot be interrupted, and stopping dead is always safe."""
    timer = threading.Timer(_EXIT_SECONDS, os._exit, [code])
    timer.daemon = True
    timer.start()
