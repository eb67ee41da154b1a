"""Waiting for a condition, never for a length of time."""

import time
from collections.abc import Callable
from typing import TypeVar

# Generous, since it only bounds a failure: every wait ends as soon as its condition holds.
PATIENCE = 90

_T = TypeVar("_T")


def wait_until(
    condition: Callable[[], _T | None], what: object = "a condition", pause: float = 0.02
) -> _T:
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value
