"""Runs searches off the event loop, on as few threads as keep them from delaying each other.

Handing a job to a thread of its own costs several times what a selective search does. So one thread
works through the queue, and another joins it each time the queue is seen to move slowly.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, TypeVar

MAX_THREADS = 32

_HEAD_START_SECONDS = 0.0005
_TICK_SECONDS = 0.002
_BRISK_JOBS_PER_TICK = 4

_Value = TypeVar("_Value")


class Searchers:
    """Only `_work` runs on the threads, and it touches only the two deques."""

    def __init__(self, threads: Executor) -> None:
        self._threads = threads
        self._waiting: deque[tuple[asyncio.Future[Any], Callable[[], Any]]] = deque()
        self._finished: deque[tuple[asyncio.Future[Any], Any, Exception | None]] = deque()
        self._working = 0
        self._ticking = False

    def run(self, job: Callable[[], _Value]) -> asyncio.Future[_Value]:
        loop = asyncio.get_running_loop()
        future = loop.create_future()
        self._waiting.append((future, job))
        if not self._working:
            self._add_thread(loop)
        if not self._ticking:
            self._ticking = True
            loop.call_later(_TICK_SECONDS, self._tick, loop)
        return future

    def _add_thread(self, loop: asyncio.AbstractEventLoop) -> None:
        self._working += 1
        # In the loop's next turn, by when the other queries of this fetch have joined the queue.
        loop.call_soon(self._start_thread, loop)

    def _start_thread(self, loop: asyncio.AbstractEventLoop) -> None:
        working = self._threads.submit(self._work, loop)
        # Stand aside for a moment. Vying with a busy loop for the GIL took longer than a search.
        with suppress(TimeoutError):
            working.result(_HEAD_START_SECONDS)
        self._deliver()

    def _work(self, loop: asyncio.AbstractEventLoop) -> None:
        while True:
            try:
                future, job = self._waiting.popleft()
            except IndexError:
                loop.call_soon_threadsafe(self._thread_ended, loop)
                return
            if not future.cancelled():
                try:
                    self._finished.append((future, job(), None))
                except Exception as error:
                    self._finished.append((future, None, error))

    def _thread_ended(self, loop: asyncio.AbstractEventLoop) -> None:
        self._working -= 1
        self._deliver()
        if self._waiting and not self._working:
            self._add_thread(loop)

    def _tick(self, loop: asyncio.AbstractEventLoop) -> None:
        # Read before delivering: once nothing waits, no result can be left behind a later job.
        self._ticking = bool(self._waiting)
        is_slow = self._deliver() < _BRISK_JOBS_PER_TICK
        if self._ticking:
            if is_slow and self._working < MAX_THREADS:
                self._add_thread(loop)
            loop.call_later(_TICK_SECONDS, self._tick, loop)

    def _deliver(self) -> int:
        count = len(self._finished)
        for _ in range(count):
            future, value, error = self._finished.popleft()
            if future.cancelled():
                continue
            if error is None:
                future.set_result(value)
            else:
                future.set_exception(error)
        return count
