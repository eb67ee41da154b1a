import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from prtkq_daemon.queries.searchers import MAX_THREADS, Searchers
from tests.daemon.processes import PATIENCE


class Bench:
    """A job that is negative lasts until the gate opens."""

    def __init__(self, threads):
        self.gate, self.begun, self.delivered = threading.Event(), [], []
        self.searchers = Searchers(threads, self._do, self.delivered.extend)

    def _do(self, job):
        self.begun.append(job)
        if job < 0:
            self.gate.wait()

    async def wait_for(self, count):
        async with asyncio.timeout(PATIENCE):
            while len(self.delivered) < count:  # noqa: ASYNC110
                await asyncio.sleep(0.01)


@pytest.fixture
async def bench():
    with ThreadPoolExecutor(MAX_THREADS) as threads:
        bench = Bench(threads)
        yield bench
        bench.gate.set()


async def test_slow_jobs_delay_neither_those_before_nor_those_after_them(bench):
    slow = range(1 - MAX_THREADS, 0)
    bench.searchers.run([0, *slow, *range(1, 500)])
    await bench.wait_for(500)
    assert sorted(bench.delivered) == list(range(500))
    bench.gate.set()
    await bench.wait_for(500 + len(slow))
    bench.searchers.run([500])
    await bench.wait_for(501 + len(slow))
    assert sorted(bench.delivered) == [*slow, *range(501)]


async def test_a_job_that_ends_just_before_a_slow_one_is_not_left_behind_it(bench):
    for count in range(1, MAX_THREADS):
        bench.searchers.run([count, -1])
        await bench.wait_for(count)
    assert bench.delivered == list(range(1, MAX_THREADS))


async def test_once_closed_it_begins_and_delivers_nothing(bench):
    bench.searchers.run([-1, 1])
    bench.searchers.close()
    bench.gate.set()
    await asyncio.sleep(0.05)
    assert (1 in bench.begun, bench.delivered) == (False, [])
