"""Shell patterns as `fnmatch` reads them, matched a little at a time.

A match takes up to the pattern's length times the value's, and `re` keeps the GIL throughout.
"""

import re
from fnmatch import translate

from prtkq_stream.options import has_wildcards
from prtkq_stream.search.deadline import Deadline

_TOKEN = re.compile(r"\[!?+\]?+[^\]]*\]|.", re.DOTALL)
_STEPS_BETWEEN_CHECKS = 500_000


class Glob:
    def __init__(self, pattern: str, deadline: Deadline) -> None:
        self._pattern, self._deadline, self._steps = pattern, deadline, 0
        self._whole = re.compile(translate(pattern)) if has_wildcards(pattern) else None

    def matches(self, value: str) -> bool:
        if self._whole is None:
            return value == self._pattern
        steps = len(value) * len(self._pattern)
        self._steps += steps
        if self._steps > _STEPS_BETWEEN_CHECKS:
            self._steps = 0
            self._deadline.check()
            if steps > _STEPS_BETWEEN_CHECKS and len(pieces := self._pieces()) > 1:
                return self._has_in_order(value, pieces)
        return self._whole.match(value) is not None

    def _pieces(self) -> list[list[str]]:
        """What lies between the stars, as tokens that each match one character."""
        pieces: list[list[str]] = [[]]
        for token in _TOKEN.findall(self._pattern):
            if token == "*":
                pieces.append([])
            else:
                pieces[-1].append(token)
        return pieces

    def _has_in_order(self, value: str, pieces: list[list[str]]) -> bool:
        first, *middle, last = pieces
        at, end = len(first), len(value) - len(last)
        if at > end or not _compiled(first).match(value) or not _compiled(last).match(value, end):
            return False
        for piece in filter(None, middle):
            search, stride = _compiled(piece).search, _STEPS_BETWEEN_CHECKS // len(piece) + 1
            while not (found := search(value, at, min(at + stride + len(piece), end))):
                self._deadline.check()
                if (at := at + stride) >= end:
                    return False
            at = found.end()
        return True


def _compiled(piece: list[str]) -> re.Pattern[str]:
    return re.compile(translate("".join(piece))[:-2])  # less the anchor at its end
