import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from prtkq_daemon.queries.searchers import MAX_THREADS, Searchers
from tests.daemon.processes import PATIENCE


async def test_slow_jobs_delay_neither_those_before_nor_those_after_them():
    gate = threading.Event()
    with ThreadPoolExecutor(MAX_THREADS) as threads:
        searchers = Searchers(threads)
        try:
            before = searchers.run(lambda: "before")
            slow = [searchers.run(gate.wait) for _ in range(MAX_THREADS - 1)]
            failing = searchers.run(lambda: 1 / 0)
            after = [searchers.run(lambda n=n: n) for n in range(500)]
            async with asyncio.timeout(PATIENCE):
                assert await asyncio.gather(before, *after) == ["before", *range(500)]
                with pytest.raises(ZeroDivisionError):
                    await failing
            assert not any(job.done() for job in slow)
        finally:
            gate.set()
        assert all(await asyncio.gather(*slow))
        assert await searchers.run(lambda: "later") == "later"
