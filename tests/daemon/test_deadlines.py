import asyncio

import pytest

from prtkq_daemon.deadlines import within


async def test_a_cancellation_that_comes_as_the_work_ends_is_not_swallowed():
    work = asyncio.get_running_loop().create_future()
    waiting = asyncio.create_task(within(60, work))
    await asyncio.sleep(0)
    work.set_result("done")
    waiting.cancel()
    with pytest.raises(asyncio.CancelledError):
        await waiting
