"""Queries finish in any order, but an offset may be committed only when all before it have."""


class Progress:
    """Of one partition."""

    def __init__(self) -> None:
        self._unanswered: dict[int, None] = {}  # in the order they came, which is by offset
        self._next = 0
        self.committed: int | None = None

    def begin(self, offset: int) -> None:
        self._unanswered[offset] = None
        self._next = offset + 1

    def finish(self, offset: int) -> None:
        self._unanswered.pop(offset, None)

    @property
    def committable(self) -> int:
        return next(iter(self._unanswered), self._next)
