"""Runs searches off the event loop, on as few threads as keep them from delaying each other.

Handing a job to a thread of its own costs several times what a selective search does. So one thread
works through the queue, and another joins it each time the queue is seen to move slowly.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Generic, TypeVar

MAX_THREADS = 32

_HEAD_START_SECONDS = 0.0005
_HEAD_START_PER_JOB = 0.0001
_LONGEST_HEAD_START = 0.003
_TICK_SECONDS = 0.002
_BRISK_JOBS_PER_TICK = 4

_Job = TypeVar("_Job")


class Searchers(Generic[_Job]):
    """`do` runs on the threads, and must not raise. `deliver` gets finished jobs, on the loop.

    Only `_work` runs on the threads, and it touches only the two deques.
    """

    def __init__(
        self, threads: Executor, do: Callable[[_Job], None], deliver: Callable[[list[_Job]], None]
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._threads = threads
        self._do = do
        self._deliver = deliver
        self._waiting: deque[_Job] = deque()
        self._finished: deque[_Job] = deque()
        self._working = 0
        self._ticking = False
        self._closed = False

    def run(self, jobs: Iterable[_Job]) -> None:
        self._waiting += jobs
        if self._waiting and not self._working:
            self._add_thread()
        if self._working and not self._ticking:
            self._ticking = True
            self._loop.call_later(_TICK_SECONDS, self._tick)

    def close(self) -> None:
        """Jobs that have begun run to their end, and are not delivered."""
        self._closed = True
        self._waiting.clear()

    def _add_thread(self) -> None:
        head_start = _HEAD_START_SECONDS
        if not self._working:
            head_start += _HEAD_START_PER_JOB * len(self._waiting)
        working = self._threads.submit(self._work)
        try:
            # Stand aside for a moment. Vying with a busy loop for the GIL outlasts a search.
            working.result(min(head_start, _LONGEST_HEAD_START))
        except TimeoutError:
            self._working += 1
            working.add_done_callback(self._tell_the_loop)
        self._hand_over()

    def _work(self) -> None:
        while True:
            try:
                job = self._waiting.popleft()
            except IndexError:
                return
            self._do(job)
            self._finished.append(job)

    def _tell_the_loop(self, working: Future[None]) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._thread_ended, working)

    def _thread_ended(self, working: Future[None]) -> None:
        self._working -= 1
        self._hand_over()
        self.run(())
        working.result()  # so that a fault is logged

    def _tick(self) -> None:
        # Read before delivering: once nothing waits, no result can be left behind a later job.
        self._ticking = bool(self._waiting)
        is_slow = self._hand_over() < _BRISK_JOBS_PER_TICK
        if self._ticking:
            if is_slow and self._working < MAX_THREADS:
                self._add_thread()
            self._loop.call_later(_TICK_SECONDS, self._tick)

    def _hand_over(self) -> int:
        jobs = [self._finished.popleft() for _ in range(len(self._finished))]
        if jobs and not self._closed:
            self._deliver(jobs)
        return len(jobs)
