"""The time that a query has left, for the steps around the compiled search."""

from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TypeVar

from prtkq_stream.errors import DeadlineError

Item = TypeVar("Item")


class Deadline:
    def __init__(self, timeout: float | None) -> None:
        self._timeout = timeout
        self._started = monotonic()

    @property
    def spent(self) -> float:
        return monotonic() - self._started

    def check(self) -> float | None:
        """Return the seconds left, as a timeout for the next step, or raise if there are none."""
        if self._timeout is None:
            return None
        if (left := self._timeout - self.spent) <= 0:
            raise DeadlineError("the query ran out of time")
        return left

    def checking(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            self.check()
            yield item


NO_DEADLINE = Deadline(None)
