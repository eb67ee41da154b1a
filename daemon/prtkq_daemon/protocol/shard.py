"""Which part of the documents topic a daemon holds."""

import re
from dataclasses import dataclass
from typing import Self

# A name may precede the number, so that a StatefulSet can pass its pod's name.
_SPELLING = re.compile(r"(?:[A-Za-z][\w.-]*-)?([0-9]{1,6})/([0-9]{1,6})")


@dataclass(frozen=True, slots=True)
class Shard:
    number: int = 0
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> Self:
        match = _SPELLING.fullmatch(text.strip())
        if not match or int(match[1]) >= int(match[2]):
            raise ValueError(f"{text!r} is not I/N with I from 0 to N - 1, such as 0/2")
        return cls(int(match[1]), int(match[2]))

    def partitions(self, total: int) -> range:
        return range(self.number, total, self.count)

    def __str__(self) -> str:
        return f"{self.number}/{self.count}"
