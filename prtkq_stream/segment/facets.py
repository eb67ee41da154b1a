"""What filters and lists of classes need of a segment, so that they read no text.

`Facets` has a column for each root attribute, for the times, and for each class of detection.
`Summary` is small, and is often enough to pass over the segment. Both are MessagePack.
"""

from array import array
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import msgpack

from prtkq_stream.segment.gather import gather
from prtkq_stream.segment.stored.damage import malformed
from prtkq_stream.times import TimeSpan, parse_time

_FEW_VALUES = 16
_SHORT_VALUE = 100

Test = Callable[[str], object]


class Summary(NamedTuple):
    values: dict[str, list[str] | None]
    """For each root attribute its values, if they are few."""
    time: TimeSpan | None
    """From the earliest document to the latest."""
    classes: dict[str, int]
    size_bytes: int

    def may_have(self, name: str, test: Test) -> bool:
        values = self.values.get(name, [])
        return values is None or any(map(test, values))


class Facets(NamedTuple):
    attributes: dict[str, tuple[bytes, bytes]]
    """By name: the trees that have it, as uint32, and their values, each followed by NUL."""
    times: tuple[bytes, bytes, bytes]
    """The trees that have a time, and its first and last microsecond as int64."""
    classes: dict[str, bytes]
    """By class, the tree of each of its objects."""
    size_bytes: int

    def trees_with(self, name: str, test: Test) -> Iterator[int]:
        trees, packed = self.attributes.get(name, (b"", b""))
        values = _unpacked(packed)
        passing = set(filter(test, set(values)))
        return compress(array("I", trees), map(passing.__contains__, values))

    def trees_during(self, interval: TimeSpan) -> Iterator[int]:
        trees, firsts, lasts = self.times
        start, end = interval
        spans = zip(array("I", trees), array("q", firsts), array("q", lasts), strict=True)
        return (tree for tree, first, last in spans if first <= end and start <= last)


def encode_summary(structure: bytes, content: bytes) -> bytes:
    attributes, classes = gather(structure, content)
    _, firsts, lasts = _times(attributes)
    return _packed(
        {name: _few(packed) for name, (_, packed) in attributes.items()},
        [min(firsts), max(lasts)] if firsts else None,
        {name: len(trees) // 4 for name, (trees, _) in classes.items()},
    )


def decode_summary(block: bytes) -> Summary:
    values, time, classes = _members(block)
    _require(all(few is None or _is_list_of(str, few) for few in values.values()))
    _require(time is None or (_is_list_of(int, time) and len(time) == 2))
    _require(_is_list_of(int, list(classes.values())))
    return Summary(values, time and TimeSpan(*time), classes, 10 * len(block))


def encode_facets(structure: bytes, content: bytes) -> bytes:
    attributes, classes = gather(structure, content)
    times = [column.tobytes() for column in _times(attributes)]
    return _packed(attributes, any(times) and times, {name: c[0] for name, c in classes.items()})


def decode_facets(block: bytes) -> Facets:
    attributes, times, classes = _members(block)
    _require(all(_is_list_of(bytes, pair) and len(pair) == 2 for pair in attributes.values()))
    _require(all(len(trees) == 4 * values.count(0) for trees, values in attributes.values()))
    _require(not times or _are_columns(times, [4, 8, 8]))
    _require(all(_are_columns([trees], [4]) for trees in classes.values()))
    size = len(block) + 300 * (len(attributes) + len(classes))
    return Facets(attributes, times or (b"", b"", b""), classes, size)


def _times(attributes: dict[str, tuple[bytes, bytes]]) -> tuple["array[int]", ...]:
    """Any XML may have an attribute of this name; one that is no time counts as none."""
    trees, packed = attributes.get("time", (b"", b""))
    values = _unpacked(packed)
    spans = {}
    for value in set(values):
        with suppress(ValueError):
            spans[value] = parse_time(value)
    is_time = [value in spans for value in values]
    known = [spans[value] for value in compress(values, is_time)]
    return (
        array("I", compress(array("I", trees), is_time)),
        array("q", [span.first for span in known]),
        array("q", [span.last for span in known]),
    )


def _few(packed: bytes) -> list[str] | None:
    values = set(_unpacked(packed))
    is_few = len(values) <= _FEW_VALUES and max(map(len, values)) <= _SHORT_VALUE
    return sorted(values) if is_few else None


def _unpacked(values: bytes) -> list[str]:
    try:
        return values.decode().split("\0")[:-1]
    except UnicodeDecodeError:
        raise malformed("an attribute") from None


def _packed(*members: object) -> bytes:
    return bytes(msgpack.packb(members)) if any(members) else b""


def _members(block: bytes) -> tuple[dict[str, Any], Any, dict[str, Any]]:
    try:
        by_attribute, times, by_class = msgpack.unpackb(block) if block else ({}, None, {})
    except (ValueError, TypeError):
        raise malformed("a segment's metadata") from None
    _require(_is_list_of(dict, [by_attribute, by_class]))
    _require(_is_list_of(str, [*by_attribute, *by_class]))
    return by_attribute, times, by_class


def _is_list_of(kind: type, values: Any) -> bool:
    return type(values) is list and {kind}.issuperset(map(type, values))


def _are_columns(columns: Any, widths: list[int]) -> bool:
    if not _is_list_of(bytes, columns) or not columns:
        return False
    rows = len(columns[0]) // widths[0]
    return list(map(len, columns)) == [rows * width for width in widths]


def _require(is_sound: bool) -> None:
    if not is_sound:
        raise malformed("a segment's metadata")
