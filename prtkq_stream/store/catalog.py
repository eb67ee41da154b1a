"""The keys of an index, and the records that say which segments make it up.

    bs <number> <name>   a block of a segment or of a lexicon
    ce <number>          which of a pack's documents are deleted, if any is
    cm <key>             metadata of the writer's, such as Kafka offsets
    cq <number>          a part: a pack, or a sliced document (under its first slice)
    cx                   bytes deleted since the last full compaction

Segments and lexicons share one series of numbers, which take eight bytes, big-endian. New blocks
thus sort last, just before the catalog, so that compaction seldom has to rewrite old ones.
"""

import zlib
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import msgpack

from prtkq_stream.errors import StoreError
from prtkq_stream.limits import MAX_DEPTH
from prtkq_stream.segment.lexicon import Lexicon
from prtkq_stream.segment.parts import Pack, Part, SlicedDocument, SpineRow
from prtkq_stream.segment.reader import Layout, Segment, Shelf
from prtkq_stream.segment.roster import Roster
from prtkq_stream.segment.stored.seal import seal, unseal
from prtkq_stream.store.database import Change, Database

BLOCKS = b"bs"
_CATALOG = b"c"
_DELETED, _METADATA, _PART, _WASTE = b"ce", b"cm", b"cq", b"cx"
_LAST_KIND = 2
_MOST_IN_A_PACK = 2**24
_MOST_SLOTS = 2**20

OpenSegment = Callable[[int, Layout, Shelf], Segment]
OpenLexicon = Callable[[int, int], Lexicon]


@dataclass
class Catalog:
    parts: list[Part] = field(default_factory=list)
    metadata: dict[str, bytes] = field(default_factory=dict)
    wasted_bytes: int = 0


def block_prefix(number: int) -> bytes:
    return BLOCKS + number.to_bytes(8, "big")


def number_in(key: bytes) -> int:
    return int.from_bytes(key[2:10], "big")


def add_part(part: Part) -> list[Change]:
    segments = [
        [s.number, *s.layout, s.shelf.lexicon.number, s.shelf.lexicon.size_bytes, *s.shelf[1:]]
        for s in part.segments
    ]
    if not isinstance(part, Pack):
        record = {"segments": segments, "id": part.id, "elements": part.elements, "rows": part.rows}
        return [_sealed(_key(_PART, part), msgpack.packb(record))]
    has_deletions = 1 in part.deleted
    record = {"segments": segments, "roster": part.roster, "has deletions": has_deletions}
    changes = [_sealed(_key(_PART, part), msgpack.packb(record))]
    if has_deletions:
        changes.append(_sealed(_key(_DELETED, part), zlib.compress(part.deleted, 1)))
    return changes


def remove_part(part: Part) -> list[Change]:
    return [(_key(_PART, part), None), (_key(_DELETED, part), None)]


def set_metadata(key: str, value: bytes | None) -> Change:
    return _METADATA + key.encode(), value


def set_waste(size: int) -> Change:
    return _WASTE, msgpack.packb(size)


def read_catalog(
    database: Database, open_segment: OpenSegment, open_lexicon: OpenLexicon
) -> Catalog:
    catalog, reader = Catalog(), _PartReader(open_segment, open_lexicon)
    try:
        for key, value in database.items(_CATALOG):
            kind, name = key[:2], key[2:]
            if kind == _DELETED:
                reader.deleted[name] = zlib.decompress(unseal(key, value))
            elif kind == _METADATA:
                catalog.metadata[name.decode()] = value
            elif kind == _WASTE:
                catalog.wasted_bytes = int(msgpack.unpackb(value))
            elif kind == _PART:
                catalog.parts.append(reader.read(name, unseal(key, value)))
    except StoreError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, zlib.error) as error:
        raise database.damaged(f"its catalog is malformed: {error!r}") from error
    return catalog


class _PartReader:
    def __init__(self, open_segment: OpenSegment, open_lexicon: OpenLexicon) -> None:
        self.deleted: dict[bytes, bytes] = {}
        self._open_segment, self._open_lexicon = open_segment, open_lexicon
        self._lexicons: dict[int, Lexicon] = {}

    def read(self, name: bytes, packed: bytes) -> Part:
        record = msgpack.unpackb(packed, use_list=False)
        segments = [self._segment(*fields) for fields in record["segments"]]
        if "rows" in record:
            return sliced_document(record, segments)
        roster = Roster(*record["roster"])
        return checked_pack(
            segments[0], roster, self.deleted[name] if record["has deletions"] else None
        )

    def _segment(self, number: int, *fields: Any) -> Segment:
        *layout, extras, lexicon, lexicon_bytes, slot, list_bytes = fields
        _check_counts(number, *layout, lexicon, lexicon_bytes, slot, list_bytes)
        if not list_bytes or slot >= _MOST_SLOTS or type(extras) is not tuple:
            raise ValueError("a segment's layout")
        if lexicon not in self._lexicons:
            self._lexicons[lexicon] = self._open_lexicon(lexicon, lexicon_bytes)
        shelf = Shelf(self._lexicons[lexicon], slot, list_bytes)
        return self._open_segment(number, Layout._make([*layout, extras]), shelf)


def checked_pack(segment: Segment, roster: Roster, deleted: bytes | None) -> Pack:
    _check_counts(roster.documents, roster.size_bytes, roster.elements)
    if type(roster.least_id) is not str or roster.documents > min(
        segment.layout.node_count, _MOST_IN_A_PACK
    ):
        raise ValueError("a pack's roster")
    deleted = bytes(roster.documents) if deleted is None else deleted
    if len(deleted) != roster.documents or 0 not in deleted or deleted.translate(None, b"\0\1"):
        raise ValueError("a pack's deletions")
    return Pack(segment, roster, deleted)


def sliced_document(record: dict[str, Any], slices: list[Segment]) -> SlicedDocument:
    rows = list(map(SpineRow._make, record["rows"]))
    _check_spine(rows, len(slices))
    _check_counts(record["elements"])
    if type(record["id"]) is not str:
        raise ValueError("a document's id")
    return SlicedDocument(record["id"], slices, rows, record["elements"])


def _check_counts(*counts: int) -> None:
    if max(array("Q", counts)) >= 2**56:
        raise ValueError("a count")


def _check_spine(rows: list[SpineRow], slice_count: int) -> None:
    """Compiled code walks the rows as a tree in document order, with a fragment at every leaf."""
    parents, kinds, _, slices, roots, _, positions, steps = zip(*rows, strict=True)
    if (
        min(array("i", parents + slices)) < -1
        or min(array("i", roots + positions)) < 0
        or max(bytes(kinds)) > _LAST_KIND
        or set(map(type, steps)) != {str}
    ):
        raise ValueError("a document's spine")
    open_elements = [-1]
    for number, (parent, _, probability, slice, root, *_) in enumerate(rows):
        while open_elements[-1] != parent:
            open_elements.pop()
        is_first_child = parent == number - 1
        if (
            (number and parent < 0)
            or not 0 <= probability <= 2  # a mux's sum may be a little over 1
            or not -1 <= slice < slice_count
            or (slice >= 0 and root == 0)
            or (number and rows[number - 1].slice < 0 and (slice < 0 or not is_first_child))
            or len(open_elements) > MAX_DEPTH + 1
        ):
            raise ValueError("a document's spine")
        if slice < 0:
            open_elements.append(number)
    if rows[0].slice >= 0 or rows[-1].slice < 0:
        raise ValueError("a document's spine")


def _sealed(key: bytes, value: bytes) -> Change:
    return key, seal(key, value)


def _key(kind: bytes, part: Part) -> bytes:
    assert part.segments[0].number is not None
    return kind + part.segments[0].number.to_bytes(8, "big")
