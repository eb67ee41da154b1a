"""The keys of an index, and the records that say which segments make it up.

    b <segment> <name>   a block of a segment
    cd <segment>         which of a pack's documents are deleted
    cm <key>             metadata of the writer's, such as Kafka offsets
    cp <segment>         a part: a pack, or a sliced document (under its first slice)
    cw                   bytes deleted since the last full compaction

Segment numbers take eight bytes, big-endian. New blocks thus sort last, just before the catalog,
so that compaction seldom has to rewrite old ones.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import msgpack

from prtkq_stream.segment.blocks import Layout
from prtkq_stream.segment.parts import Pack, Part, SlicedDocument, SpineRow
from prtkq_stream.segment.reader import Segment
from prtkq_stream.store.database import Change, Database

BLOCKS = b"b"
CATALOG = b"c"
_DELETED, _METADATA, _PART, _WASTE = b"cd", b"cm", b"cp", b"cw"


@dataclass
class Catalog:
    parts: list[Part] = field(default_factory=list)
    metadata: dict[str, bytes] = field(default_factory=dict)
    wasted_bytes: int = 0


def block_prefix(segment: int) -> bytes:
    return BLOCKS + segment.to_bytes(8, "big")


def segment_in(key: bytes) -> int:
    return int.from_bytes(key[1:9], "big")


def add_part(part: Part) -> list[Change]:
    record: dict[str, Any] = {
        "segments": [[segment.number, *segment.layout] for segment in part.segments],
        "elements": part.elements,
    }
    if isinstance(part, Pack):
        record |= {"ids": part.ids, "sizes": part.sizes}
        return [(_key(_PART, part), msgpack.packb(record)), set_deleted(part)]
    return [(_key(_PART, part), msgpack.packb(record | {"id": part.id, "rows": part.rows}))]


def remove_part(part: Part) -> list[Change]:
    return [(_key(_PART, part), None), (_key(_DELETED, part), None)]


def set_deleted(pack: Pack) -> Change:
    return _key(_DELETED, pack), zlib.compress(pack.deleted, 1)


def set_metadata(key: str, value: bytes | None) -> Change:
    return _METADATA + key.encode(), value


def set_waste(size: int) -> Change:
    return _WASTE, msgpack.packb(size)


def read_catalog(database: Database, open_segment: Callable[[int, Layout], Segment]) -> Catalog:
    catalog = Catalog()
    deleted: dict[bytes, bytes] = {}
    for key, value in database.items(CATALOG):
        kind, name = key[:2], key[2:]
        if kind == _DELETED:
            deleted[name] = zlib.decompress(value)
        elif kind == _METADATA:
            catalog.metadata[name.decode()] = value
        elif kind == _WASTE:
            catalog.wasted_bytes = msgpack.unpackb(value)
        elif kind == _PART:
            record = msgpack.unpackb(value)
            segments = [open_segment(n, Layout(*layout)) for n, *layout in record["segments"]]
            if "ids" in record and len(deleted.get(name, b"")) != len(record["ids"]):
                raise database.damaged("a pack's deletions are missing")
            catalog.parts.append(_decode_part(record, segments, deleted.get(name, b"")))
    return catalog


def _decode_part(record: dict[str, Any], segments: list[Segment], deleted: bytes) -> Part:
    if "ids" in record:
        return Pack(segments[0], record["ids"], record["sizes"], record["elements"], deleted)
    rows = [SpineRow(*row) for row in record["rows"]]
    return SlicedDocument(record["id"], segments, rows, record["elements"])


def _key(kind: bytes, part: Part) -> bytes:
    assert part.segments[0].number is not None
    return kind + part.segments[0].number.to_bytes(8, "big")
