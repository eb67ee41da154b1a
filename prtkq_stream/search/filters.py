"""`where` and `time`: documents that fail them look deleted to the search that follows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import compress, count

from prtkq_stream.query import Query
from prtkq_stream.search.deadline import NO_DEADLINE, Deadline
from prtkq_stream.search.globs import Glob
from prtkq_stream.segment.facets import Facets, Summary, Test
from prtkq_stream.segment.parts import Pack, Part
from prtkq_stream.times import parse_interval

_ID_KEY = "document"
_FAILS, _PASSES = b"\1", 0


def passing(
    parts: Iterable[Part], query: Query, deadline: Deadline = NO_DEADLINE
) -> tuple[Part, ...]:
    """The parts with any document that passes, in their order."""
    conditions = _Conditions(query, deadline)
    kept = []
    for part in deadline.checking(parts):
        if not conditions:
            kept.append(part)
        elif not isinstance(part, Pack):
            kept += [part] * (conditions.failures(part, 1)[0] == _PASSES)
        elif _PASSES in (
            hidden := _either(conditions.failures(part, len(part.deleted)), part.deleted)
        ):
            kept.append(part if hidden == part.deleted else replace(part, deleted=hidden))
    return tuple(kept)


class _Conditions:
    def __init__(self, query: Query, deadline: Deadline) -> None:
        self._globs = dict(query.where or {})
        self._deadline = deadline
        self._interval = parse_interval(query.time) if query.time else None
        self._key = ("filter", *sorted(self._globs.items()), self._interval)
        self._key_bytes = sum(200 + len(name + glob) for name, glob in self._globs.items())

    def __bool__(self) -> bool:
        return bool(self._globs or self._interval)

    def failures(self, part: Part, documents: int) -> bytes:
        """A byte for each document. A sliced one's root is its first segment's first tree."""
        segment = part.segments[0]
        failed: bytes | None = segment.recall(self._key)
        if failed is None:
            failed = bytes(documents)
            for trees in self._deadline.checking(self._passing_each(part)):
                failed = _either(failed, _all_but(trees, documents))
                if _PASSES not in failed:
                    break
            segment.remember(self._key, failed, documents + self._key_bytes)
        return failed

    @cached_property
    def _tests(self) -> dict[str, Test]:
        return {name: Glob(glob, self._deadline).matches for name, glob in self._globs.items()}

    def _passing_each(self, part: Part) -> Iterator[Iterable[int]]:
        """The trees that meet each condition, the cheapest to learn first."""
        segment = part.segments[0]
        tests = dict(self._tests)
        id_test = tests.pop(_ID_KEY, None)
        if tests or self._interval:
            if not self._may_pass(segment.extra("summary"), tests):
                yield ()
            facets: Facets = segment.extra("facets")
            yield from (facets.trees_with(name, test) for name, test in tests.items())
            if self._interval:
                yield facets.trees_during(self._interval)
        if id_test:
            yield compress(count(), map(id_test, part.ids if isinstance(part, Pack) else [part.id]))

    def _may_pass(self, summary: Summary, tests: dict[str, Test]) -> bool:
        if self._interval and not (summary.time and summary.time.overlaps(self._interval)):
            return False
        return all(summary.may_have(name, test) for name, test in tests.items())


def _all_but(trees: Iterable[int], documents: int) -> bytes:
    marks = bytearray(_FAILS * documents)
    for tree in trees:
        if tree < documents:
            marks[tree] = _PASSES
    return bytes(marks)


def _either(left: bytes, right: bytes) -> bytes:
    return (int.from_bytes(left) | int.from_bytes(right)).to_bytes(len(left))
