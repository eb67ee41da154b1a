"""Merges segments in a thread of its own, after commits."""

import asyncio
import time
from concurrent.futures import Executor

from prtkq_daemon.monitoring.metrics import Metrics
from prtkq_stream import Index


class Merger:
    def __init__(self, index: Index, thread: Executor, metrics: Metrics) -> None:
        self._index = index
        self._thread = thread
        self._metrics = metrics
        self._due = asyncio.Event()

    def wake(self) -> None:
        self._due.set()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            self._due.clear()
            started = time.monotonic()
            if await loop.run_in_executor(self._thread, self._index.merge):
                self._metrics.merges.inc()
                self._metrics.merge_time.inc(time.monotonic() - started)
            else:
                await self._due.wait()
