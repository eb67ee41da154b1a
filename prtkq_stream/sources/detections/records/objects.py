"""Python values, from JSON, XML or a GIS layer, as a batch of records."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.model import Codes, Floats, Indexes, Mask
from prtkq_stream.sources.detections.records.batch import plain
from prtkq_stream.sources.detections.records.numbers import LARGEST, Spelling, shown

BATCH_RECORDS = 2048
_MAX_DEPTH = 4
_MAX_FIELDS = 1000

Place = Callable[[int | None], str]


class Objects:
    """A nested object's members are fields too, such as `box.x1`."""

    def __init__(
        self,
        columns: Mapping[str, list[Any]],
        names: Mapping[str, str],
        count: int,
        place: Place,
        spelling: Spelling | None = None,
    ) -> None:
        self._columns, self._count, self._place = columns, count, place
        self.names, self.spelling = names, spelling or Spelling(None)

    @classmethod
    def of_columns(
        cls,
        given: Iterable[tuple[str, list[Any]]],
        count: int,
        place: Place,
        spelling: Spelling | None = None,
    ) -> "Objects":
        columns: dict[str, list[Any]] = {}
        names: dict[str, str] = {}
        for name, values in islice(_flattened(given, _MAX_DEPTH), _MAX_FIELDS + 1):
            names.setdefault(plain(name), name)
            if (known := columns.setdefault(plain(name), values)) is not values:
                pairs = zip(known, values, strict=True)
                columns[plain(name)] = [one if other is None else other for one, other in pairs]
        if len(columns) > _MAX_FIELDS:
            raise DocumentError(f"{place(None)}: its records have over {_MAX_FIELDS:,} fields")
        return cls(columns, names, count, place, spelling)

    @classmethod
    def of(cls, records: Sequence[Any], place: Place) -> "Objects":
        for row, record in enumerate(records):
            if not isinstance(record, dict):
                raise DocumentError(f"{place(row)}: expected an object, not {shown(record)}")
        return cls.of_columns(_columns_of(records), len(records), place)

    def with_column(self, name: str, values: list[Any]) -> "Objects":
        columns, names = {**self._columns, plain(name): values}, {**self.names, plain(name): name}
        return Objects(columns, names, self._count, self._place, self.spelling)

    def __len__(self) -> int:
        return self._count

    def place(self, row: int | None) -> str:
        return self._place(row)

    def take(self, rows: Indexes) -> "Objects":
        kept = rows.tolist()
        columns = {name: [values[row] for row in kept] for name, values in self._columns.items()}

        def place(row: int | None) -> str:
            return self._place(None if row is None else kept[row])

        return Objects(columns, self.names, len(kept), place, self.spelling)

    def values(self, name: str) -> list[Any]:
        if name in self._columns:
            return self._columns[name]
        if member := list_member(name, self.names):
            lists, at = self._columns[member[0]], member[1]
            return [one[at] if isinstance(one, list) and at < len(one) else None for one in lists]
        return [None] * self._count

    def filled(self, name: str) -> Mask:
        if name not in self._columns and not list_member(name, self.names):
            return np.zeros(self._count, bool)
        if all(values := self.values(name)):
            return np.ones(self._count, bool)
        return np.array([bool(value) or value == 0 for value in values], bool)

    def distinct(self, name: str) -> tuple[Codes, list[Any]]:
        values = keys = self.values(name)
        if set(map(type, values)) not in ({str}, {int}):  # lists have no hash, and True == 1
            keys = [value if isinstance(value, str) else (shown(value),) for value in values]
        examples = dict(zip(keys, values, strict=True))
        codes = {key: code for code, key in enumerate(examples)}
        return np.fromiter(map(codes.__getitem__, keys), np.int32), list(examples.values())

    def plain_numbers(self, name: str) -> Floats:
        return plain_numbers(self.values(name))


def plain_numbers(values: list[Any]) -> Floats:
    """NaN for all that is no number."""
    if set(map(type, values)) <= {int, float}:
        with suppress(OverflowError):
            return np.array(values, np.float64)
    return np.array([_plain_number(value) for value in values], np.float64)


def _plain_number(value: Any) -> float:
    return value if type(value) in (int, float) and -LARGEST < value < LARGEST else math.nan


def list_member(name: str, names: Mapping[str, str]) -> tuple[str, int] | None:
    """The path `bbox.2` is the third member of the list `bbox`."""
    owner, _, position = name.rpartition("#")
    return (owner, int(position)) if owner and owner in names else None


def in_batches(records: Iterable[Any]) -> Iterator[list[Any]]:
    remaining = iter(records)
    while batch := list(islice(remaining, BATCH_RECORDS)):
        yield batch


def counting(origin: str, noun: str, before: int) -> Place:
    return lambda row: origin if row is None else f"{origin}: {noun} {before + row + 1}"


def _columns_of(records: Sequence[dict[Any, Any]]) -> Iterator[tuple[str, list[Any]]]:
    for key in dict.fromkeys(chain.from_iterable(records)):
        yield str(key), [record.get(key) for record in records]


def _flattened(
    columns: Iterable[tuple[str, list[Any]]], depth: int
) -> Iterator[tuple[str, list[Any]]]:
    for name, values in columns:
        yield name, values
        if depth and plain(name) != "geometry" and dict in set(map(type, values)):
            nested = [value if type(value) is dict else {} for value in values]
            members = ((f"{name}.{key}", column) for key, column in _columns_of(nested))
            yield from _flattened(members, depth - 1)
