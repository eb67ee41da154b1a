"""The parts of an index, and how they change.

`parts` is an immutable snapshot that each change replaces, so a query that holds one sees a single
state. A segment's blocks are deleted only once nothing in the process refers to it.

A change is published in these steps:

1. Large segments are written and flushed. After a crash they are in no part, and the next writer
   sweeps them away.
2. One synced write holds the small segments, the catalog's changes and the metadata. A crash
   leaves all of it or none.
3. `parts` is replaced.
4. Later, the blocks of unreferenced segments are deleted. A crash leaves them to the sweep.
"""

import itertools
import math
import threading
import time
import weakref
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from prtkq_stream.errors import StoreError
from prtkq_stream.segment.blocks import Layout
from prtkq_stream.segment.parts import Pack, Part
from prtkq_stream.segment.reader import Cache, Segment
from prtkq_stream.store import catalog
from prtkq_stream.store.database import Change, Database

# Up to this, a segment rides in the synced write; past it, a flush holds the GIL for less.
_SMALL_SEGMENT_BYTES = 512 * 1024
_TOLERATED_WASTE_BYTES = 2**20
_WARM_FOR_SECONDS = 60


class Store:
    def __init__(self, folder: Path, writable: bool, cache_bytes: int) -> None:
        self.database = Database(folder, writable)
        self._cache = Cache(cache_bytes)
        self._unreferenced: deque[tuple[int, Layout]] = deque()
        self._publishing = threading.Lock()
        self._is_in_step = True
        self.queried_at = -math.inf
        try:
            stored = catalog.read_catalog(self.database, self._open_segment)
            self.parts: tuple[Part, ...] = tuple(stored.parts)
            self.metadata: Mapping[str, bytes] = stored.metadata
            self._wasted_bytes = stored.wasted_bytes
            self._numbers = itertools.count(self._sweep() + 1 if writable else 0)
        except BaseException:
            self.database.close()
            raise

    def open_parts(self) -> tuple[Part, ...]:
        self.database.check_open()
        return self.parts

    def snapshot(self) -> tuple[tuple[Part, ...], Mapping[str, bytes]]:
        """The parts and the metadata of one and the same state."""
        with self._publishing:
            return self.open_parts(), self.metadata

    def close(self) -> None:
        try:
            if self._unreferenced:
                with suppress(StoreError):  # the next writer's sweep does as well
                    self.reclaim()
        finally:
            self.database.close()

    def spill(self, segment: Segment) -> Segment:
        """Step 1 for one segment. Safe on any thread."""
        stored, blocks = self._number(segment)
        self.database.write_unsynced(blocks, logged=False)
        self.database.flush()
        return stored

    def commit(
        self, added: Sequence[Part], removed: Collection[str], metadata: Mapping[str, bytes | None]
    ) -> None:
        """Remove documents, then add parts."""
        added, changes = self._stage(added)
        with self._publishing:
            kept = [rest for part in self.parts if (rest := _remove(part, removed, changes))]
            self._publish(kept, added, changes, metadata)

    def swap(self, sources: Sequence[Pack], merged: Pack) -> None:
        """Replace packs by one that holds, in order, the documents that were live in them."""
        (staged,), changes = self._stage([merged])
        assert isinstance(staged, Pack)
        with self._publishing:
            current = {part.segments[0]: part for part in self.parts}
            deleted = bytearray()
            for source in sources:
                # Documents may have been deleted while the merge ran.
                now = current.pop(source.segment, None)
                deleted.extend(
                    now.deleted[tree] if isinstance(now, Pack) else 1
                    for tree in source.live_trees()
                )
                changes += catalog.remove_part(source)
            added = [replace(staged, deleted=bytes(deleted))] if 0 in deleted else []
            self._publish(current.values(), added, changes, {})

    def reclaim(self) -> None:
        """Step 4, and a compaction once a fair share of the files is waste."""
        freed = 0
        with self._publishing:
            self._check_in_step()
            while self._unreferenced:
                number, layout = self._unreferenced.popleft()
                keys = [catalog.block_prefix(number) + name for name in layout.names()]
                self.database.write_unsynced(((key, None) for key in keys), logged=True)
                freed += layout.size_bytes + 100 * len(keys)
            self._wasted_bytes += freed
            is_due = self._wasted_bytes > _TOLERATED_WASTE_BYTES and (
                4 * self._wasted_bytes
                > sum(s.layout.size_bytes for part in self.parts for s in part.segments)
            )
            if is_due:
                self._wasted_bytes = 0
            if freed or is_due:
                self.database.write_unsynced([catalog.set_waste(self._wasted_bytes)], logged=True)
        if is_due:
            self.database.compact()

    def _stage(self, parts: Iterable[Part]) -> tuple[list[Part], list[Change]]:
        """Step 1. Returns the parts as stored, and the blocks that are left for step 2."""
        self.database.check_writable()
        blocks: list[Change] = []

        def store(segment: Segment) -> Segment:
            if segment.cache is self._cache:
                return segment
            if segment.number is not None:
                raise StoreError(f"{self.database.folder}: the batch belongs to another index")
            if segment.layout.size_bytes > _SMALL_SEGMENT_BYTES:
                return self._warm(self.spill(segment))
            stored, small_blocks = self._number(segment)
            blocks.extend(small_blocks)
            return stored

        return [
            replace(part, segment=store(part.segment))
            if isinstance(part, Pack)
            else replace(part, segments=[store(segment) for segment in part.segments])
            for part in parts
        ], blocks

    def _warm(self, segment: Segment) -> Segment:
        """While queries come, decode a segment's nodes now, or the next would wait for that."""
        if time.monotonic() - self.queried_at < _WARM_FOR_SECONDS:
            segment.table()
        return segment

    def _publish(
        self,
        kept: Iterable[Part],
        added: Sequence[Part],
        changes: list[Change],
        metadata: Mapping[str, bytes | None],
    ) -> None:
        """Steps 2 and 3."""
        self._check_in_step()
        changes += [change for part in added for change in catalog.add_part(part)]
        changes += [catalog.set_metadata(key, value) for key, value in metadata.items()]
        merged = {**self.metadata, **metadata}
        self._is_in_step = False
        self.database.commit(changes)
        self.parts = (*kept, *added)
        self.metadata = {key: value for key, value in merged.items() if value is not None}
        self._is_in_step = True

    def _check_in_step(self) -> None:
        """Ctrl-C between steps 2 and 3 leaves the disk ahead, and step 4 would then damage it."""
        self.database.check_writable()
        if not self._is_in_step:
            raise StoreError(
                f"{self.database.folder}: a commit was interrupted; open the index again to go on"
            )

    def _number(self, segment: Segment) -> tuple[Segment, list[Change]]:
        number = next(self._numbers)
        prefix = catalog.block_prefix(number)
        blocks: list[Change] = [(prefix + n, segment.read(n)) for n in segment.layout.names()]
        return self._open_segment(number, segment.layout), blocks

    def _open_segment(self, number: int, layout: Layout) -> Segment:
        prefix, get = catalog.block_prefix(number), self.database.get
        segment = Segment(layout, lambda name: get(prefix + name), number, self._cache)
        weakref.finalize(segment, self._unreferenced.append, (number, layout)).atexit = False
        return segment

    def _sweep(self) -> int:
        """Delete the blocks that a crash left behind. Returns the highest segment number seen."""
        live = {segment.number for part in self.parts for segment in part.segments}
        number = 0
        while (
            key := self.database.first_key_from(catalog.block_prefix(number + 1))
        ) and key.startswith(catalog.BLOCKS):
            number = catalog.segment_in(key)
            if number not in live:
                prefix = catalog.block_prefix(number)
                self._wasted_bytes += sum(len(block) for _, block in self.database.items(prefix))
                self.database.delete_range(prefix, catalog.block_prefix(number + 1))
        return max([number, *(n for n in live if n is not None)])


def _remove(part: Part, ids: Collection[str], changes: list[Change]) -> Part | None:
    """What is left of a part without some documents. Adds to `changes` what records that."""
    if not isinstance(part, Pack):
        if part.id not in ids:
            return part
    elif (rest := part.without(part.find(ids))) is part:
        return part
    elif rest.document_count:
        changes.append(catalog.set_deleted(rest))
        return rest
    changes += catalog.remove_part(part)
    return None
