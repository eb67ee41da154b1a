"""What every batch of records offers, whatever the syntax of its file."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Protocol, Self

import numpy as np

from prtkq_stream.sources.detections.model import Codes, Floats, Indexes, Mask
from prtkq_stream.sources.detections.records.numbers import LARGEST, Spelling

_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_MEMBER = re.compile(r"([^\W\d].*)[.\[#]([0-9]{1,4})\]?")


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """`Image ID`, `image_id`, `imageId` and the path `image.id` are one name.

    Only a list's member keeps a mark: `bbox.2` and `bbox[2]` are `bbox#2`.
    """
    if member := _MEMBER.fullmatch(name):
        return f"{_NOT_ALPHANUMERIC.sub('', member[1]).casefold()}#{member[2]}"
    return _NOT_ALPHANUMERIC.sub("", name).casefold()


class Records(Protocol):
    """Fields go by their `plain` names. One that a record lacks is None or empty."""

    @property
    def names(self) -> Mapping[str, str]:
        """Each field's name as the file spells it."""

    @property
    def spelling(self) -> Spelling: ...

    def __len__(self) -> int: ...

    def place(self, row: int | None) -> str:
        """For a message: the record's file and line or number, or else the header's."""

    def take(self, rows: Indexes) -> Self: ...

    def values(self, name: str) -> list[Any]: ...

    def filled(self, name: str) -> Mask: ...

    def distinct(self, name: str) -> tuple[Codes, list[Any]]:
        """A code for each record, and the values that they stand for, in order of appearance."""

    def plain_numbers(self, name: str) -> Floats:
        """NaN wherever a value needs a closer look."""


def numbers_in(records: Records, name: str, what: str = "coordinate") -> Floats:
    numbers = records.plain_numbers(name)
    doubtful = np.flatnonzero(~(np.abs(numbers) < LARGEST))
    if len(doubtful):
        pairs = zip(doubtful.tolist(), records.take(doubtful).values(name), strict=True)
        numbers[doubtful] = [records.spelling.number(value, what, row) for row, value in pairs]
    return numbers
