"""Waiting with a time limit."""

import asyncio
from collections.abc import Awaitable
from typing import TypeVar

_Value = TypeVar("_Value")


async def within(seconds: float, work: Awaitable[_Value]) -> _Value:
    """Before Python 3.12, `asyncio.wait_for` swallows a cancellation that comes as the work ends,
    and the task then outlives its session."""
    async with asyncio.timeout(seconds):
        return await work
