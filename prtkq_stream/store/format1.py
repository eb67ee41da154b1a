"""Reads format 1, whose node streams are the whole truth, and builds them into the current format.

    b <segment> s       a segment's structure
    b <segment> c <n>   its content, in pieces
    cp <segment>        a pack's ids and sizes, or a sliced document's spine, in MessagePack
    cd <segment>        a pack's deletions: a byte for each document, deflated
    cm <key>            the writer's metadata

Its lists, under other keys, are not read: it folded words differently.
"""

import zlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import msgpack

from prtkq_stream.segment.blocks import build_segment
from prtkq_stream.segment.parts import Pack, Part
from prtkq_stream.segment.reader import Segment
from prtkq_stream.segment.roster import list_documents
from prtkq_stream.segment.stored.passages import check_stream
from prtkq_stream.store.catalog import checked_pack, sliced_document
from prtkq_stream.store.database import Database
from prtkq_stream.store.spill import Spill
from prtkq_stream.store.store import Store

Progress = Callable[[float], None]
"""Told the share that is done."""

_BUILDERS = 2


def convert(source: Database, target: Store, progress: Progress) -> None:
    """Only a few segments are in memory at once."""
    spill = target.spill()
    with _malformed_is_damage(source), ThreadPoolExecutor(_BUILDERS, "prtkq-upgrade") as threads:
        total = sum(size for _, record in _records(source) for *_, size in record["segments"])
        builder = _Builder(source, spill, threads, lambda done: progress(done / total))
        unfinished = [
            _start_part(source, name, record, builder) for name, record in _records(source)
        ]
        builder.wait(0)
        parts = [finish() for finish in unfinished]
        metadata = {key[2:].decode(): value for key, value in source.items(b"cm")}
    spill.finish()
    for part in parts:
        if isinstance(part, Pack) and part.segment.outline().tree_count != len(part.deleted):
            raise source.damaged("a pack's count of documents is wrong")
    target.commit(parts, (), metadata)


class _Builder:
    def __init__(
        self, source: Database, spill: Spill, threads: ThreadPoolExecutor, progress: Progress
    ) -> None:
        self._source, self._spill, self._threads = source, spill, threads
        self._progress, self._done_bytes = progress, 0
        self._running: deque[tuple[Future[Segment], int]] = deque()

    def start(self, layout: list[int], documents: Mapping[bytes, bytes] | None) -> Future[Segment]:
        number, pieces, _, size = layout
        self.wait(_BUILDERS - 1)
        self._running.append((self._threads.submit(self._build, number, pieces, documents), size))
        return self._running[-1][0]

    def wait(self, still_running: int) -> None:
        while len(self._running) > still_running:
            future, size = self._running.popleft()
            future.result()
            self._done_bytes += size
            self._progress(self._done_bytes)

    def _build(self, number: int, pieces: int, documents: Mapping[bytes, bytes] | None) -> Segment:
        prefix = b"b" + int.to_bytes(number, 8, "big")
        (structure,) = self._source.get([prefix + b"s"])
        keys = (prefix + b"c" + piece.to_bytes(4, "big") for piece in range(pieces))
        content = b"".join(self._source.get([key])[0] for key in keys)
        check_stream(structure, content)
        return self._spill.add(build_segment(structure, content, documents))


def _records(source: Database) -> Iterator[tuple[bytes, dict[str, Any]]]:
    return ((key[2:], msgpack.unpackb(value)) for key, value in source.items(b"cp"))


def _start_part(
    source: Database, name: bytes, record: dict[str, Any], builder: _Builder
) -> Callable[[], Part]:
    """What is returned keeps none of a pack's ids."""
    if "ids" not in record:
        slices = [builder.start(layout, None) for layout in record["segments"]]
        return lambda: sliced_document(record, [each.result() for each in slices])
    deleted = zlib.decompress(source.get([b"cd" + name])[0])
    roster, documents = list_documents(record["ids"], record["sizes"], record["elements"])
    segment = builder.start(record["segments"][0], documents)
    return lambda: checked_pack(segment.result(), roster, deleted)


@contextmanager
def _malformed_is_damage(source: Database) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, LookupError, ArithmeticError, zlib.error) as error:
        raise source.damaged(f"its catalog is malformed: {error!r}") from error
