"""The two ways in which documents lie in segments. An index is a collection of such parts."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, Self, cast

from prtkq_stream.segment.lexicon import Lexicon
from prtkq_stream.segment.reader import Segment
from prtkq_stream.segment.roster import Roster, read_ids, read_sizes

SEGMENT_BYTES = 8 * 2**20
"""The size of node stream at which a segment is closed, and past which a document is sliced."""


@dataclass(frozen=True, eq=False)
class Pack:
    """Documents that share one segment, a tree each."""

    segment: Segment
    roster: Roster
    deleted: bytes
    """A byte for each tree."""
    derived: dict[str, Any] = field(default_factory=dict, repr=False)
    """What is read or made on first use, and outlasts deletions."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Pack, (self.segment, self.roster, self.deleted)

    @property
    def segments(self) -> list[Segment]:
        return [self.segment]

    @property
    def ids(self) -> list[str]:
        if "id list" not in self.derived:
            self.derived["id list"] = read_ids(self.segment, self.roster)
        return cast(list[str], self.derived["id list"])

    @property
    def sizes(self) -> Sequence[int]:
        return self._sizes_and_elements()[0]

    @property
    def elements(self) -> Sequence[int]:
        return self._sizes_and_elements()[1]

    @cached_property
    def document_count(self) -> int:
        return self.deleted.count(0)

    @cached_property
    def element_count(self) -> int:
        gone = sum(compress(self.elements, self.deleted)) if 1 in self.deleted else 0
        return self.roster.elements - gone

    @cached_property
    def live_bytes(self) -> int:
        gone = sum(compress(self.sizes, self.deleted)) if 1 in self.deleted else 0
        return self.roster.size_bytes - gone

    def live_trees(self) -> list[int]:
        return [tree for tree, gone in enumerate(self.deleted) if not gone]

    def find(self, ids: Collection[str]) -> list[int]:
        """The live trees that have any of `ids`."""
        if not ids:
            return []
        if "trees" not in self.derived:
            # Of several trees with one id, only the last can be live.
            self.derived["trees"] = {id: tree for tree, id in enumerate(self.ids)}
        trees: dict[str, int] = self.derived["trees"]
        return [trees[id] for id in trees.keys() & ids if not self.deleted[trees[id]]]

    def without(self, trees: Collection[int]) -> Self:
        if not trees:
            return self
        deleted = bytearray(self.deleted)
        for tree in trees:
            deleted[tree] = 1
        return replace(self, deleted=bytes(deleted))

    def _sizes_and_elements(self) -> tuple[Sequence[int], Sequence[int]]:
        if "sizes" not in self.derived:
            self.derived["sizes"] = read_sizes(self.segment, self.roster)
        return cast(tuple[Sequence[int], Sequence[int]], self.derived["sizes"])


class SpineRow(NamedTuple):
    """An element that was open where its document was cut, or a fragment of such an element.

    Rows are in document order, and an element's first fragment is the very next row.
    """

    parent: int
    """A row, or -1."""
    kind: int
    probability: float
    slice: int
    """Where a fragment lies; -1 for an element."""
    root: int
    """A fragment's node in its slice."""
    has_words: bool
    """Whether a fragment holds any of its element's own words."""
    position: int
    step: str
    """An element's step in an XPath."""

    @property
    def name(self) -> str:
        return (
            self.step.partition("'")[2][:-2]
            if self.step[:1] == "*"
            else self.step.partition("[")[0]
        )


@dataclass(frozen=True, eq=False)
class SlicedDocument:
    """A document too large for one segment: a small spine, whose leaves lie in many."""

    id: str
    segments: list[Segment]
    rows: list[SpineRow]
    elements: int
    derived: dict[str, Any] = field(default_factory=dict, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return SlicedDocument, (self.id, self.segments, self.rows, self.elements)

    @property
    def document_count(self) -> int:
        return 1

    @property
    def element_count(self) -> int:
        return self.elements


Part = Pack | SlicedDocument


def live_ids(parts: Iterable[Part]) -> Iterator[str]:
    for part in parts:
        if isinstance(part, Pack):
            yield from map(part.ids.__getitem__, part.live_trees())
        else:
            yield part.id


def shelves(parts: Iterable[Part]) -> dict[Lexicon, dict[int, Segment]]:
    """The parts' segments, by the lexicon and the slot that have their lists."""
    found: dict[Lexicon, dict[int, Segment]] = {}
    for segment in (segment for part in parts for segment in part.segments):
        lexicon, slot, _ = segment.shelf
        found.setdefault(lexicon, {})[slot] = segment
    return found
