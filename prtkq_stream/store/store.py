"""The parts of an index, and how they change.

`parts` is an immutable snapshot that each change replaces, so a query that holds one sees a single
state. A segment's or a lexicon's blocks are deleted only once nothing in the process refers to it.

A change is published in these steps:

1. Large segments are written and flushed. After a crash they are in no part, and the next writer
   sweeps them away.
2. One synced write holds the small segments, the catalog's changes and the metadata. A crash
   leaves all of it or none.
3. `parts` is replaced.
4. Later, the blocks of unreferenced segments are deleted. A crash leaves them to the sweep.
"""

import itertools
import threading
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from prtkq_stream.errors import StoreError
from prtkq_stream.segment.cache import Blocks
from prtkq_stream.segment.parts import Pack, Part, shelves
from prtkq_stream.segment.reader import Segment
from prtkq_stream.store import catalog, folder, shelving
from prtkq_stream.store.database import Change, Database
from prtkq_stream.store.holders import Holders
from prtkq_stream.store.spill import Spill, blocks_in_memory

# Up to this, a segment rides in the synced write; past it, a flush holds the GIL for less.
_SMALL_SEGMENT_BYTES = 512 * 1024
_TOLERATED_WASTE_BYTES = 2**20


class Snapshot(NamedTuple):
    """All of one state."""

    holders: list[Blocks]
    records: list[Change]


class Store:
    def __init__(self, path: Path, writable: bool, cache_bytes: int) -> None:
        self.database = Database(path, writable)
        self._holders = holders = Holders(self.database, cache_bytes, writable)
        self._publishing = threading.Lock()
        self._is_in_step = True
        try:
            if self.database.version < folder.FORMAT_VERSION:
                raise StoreError(f"{path}: the index has format {self.database.version}")
            stored = catalog.read_catalog(self.database, holders.segment, holders.lexicon)
            self.parts: tuple[Part, ...] = tuple(stored.parts)
            self.metadata: Mapping[str, bytes] = stored.metadata
            self._wasted_bytes = stored.wasted_bytes
            if writable:
                holders.numbers = itertools.count(self._sweep() + 1)
        except BaseException:
            self.database.close()
            raise

    def open_parts(self) -> tuple[Part, ...]:
        self.database.check_open()
        return self.parts

    def snapshot(self) -> Snapshot:
        with self._publishing:
            records = [change for part in self.open_parts() for change in catalog.add_part(part)]
            records += [catalog.set_metadata(key, value) for key, value in self.metadata.items()]
            return Snapshot(_holders_of(self.parts), records)

    def close(self) -> None:
        try:
            if self._holders.unreferenced:
                with suppress(StoreError):  # the next writer's sweep does as well
                    self.reclaim()
        finally:
            self.database.close()

    def spill(self) -> Spill:
        """Step 1 for a batch that is too large for memory."""
        self.database.check_writable()
        return Spill(self.database, self._holders)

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

    def reshelve(self, sources: shelving.Shelves) -> None:
        """Replace lexicons by one with the lists of the given segments."""
        number = next(self._holders.numbers)
        size = shelving.write_merged(
            sources,
            lambda blocks: self.database.write_unsynced(_keyed(number, blocks), logged=False),
        )
        self.database.flush()
        lexicon, segments = self._holders.lexicon(number, size), shelving.in_order(sources)
        with self._publishing:
            self._check_in_step()
            self._is_in_step = False
            shelving.move_to(lexicon, segments)
            moved = [part for part in self.parts if not set(segments).isdisjoint(part.segments)]
            self.database.commit(change for part in moved for change in catalog.add_part(part))
            self._is_in_step = True

    def reclaim(self) -> None:
        """Step 4, and a compaction once a fair share of the files is waste."""
        freed = 0
        with self._publishing:
            self._check_in_step()
            while self._holders.unreferenced:
                freed += self._delete_blocks(*self._holders.unreferenced.popleft())
            self._wasted_bytes += freed
            is_due = self._wasted_bytes > _TOLERATED_WASTE_BYTES and (
                4 * self._wasted_bytes > _size_of(self.parts)
            )
            if is_due:
                self._wasted_bytes = 0
            if freed or is_due:
                self.database.write_unsynced([catalog.set_waste(self._wasted_bytes)], logged=True)
        if is_due:
            self.database.compact()

    def _delete_blocks(self, number: int, size: int) -> int:
        """Returns the bytes that a compaction will free."""
        prefix = catalog.block_prefix(number)
        if size > _SMALL_SEGMENT_BYTES:
            self.database.delete_range(prefix, catalog.block_prefix(number + 1))
            return size
        # Thousands of deleted ranges would slow every read.
        deletions = [(key, None) for key, _ in self.database.items(prefix)]
        self.database.write_unsynced(deletions, logged=True)
        return size + 100 * len(deletions)

    def _stage(self, parts: Iterable[Part]) -> tuple[list[Part], list[Change]]:
        """Step 1. Returns the parts as stored, and the blocks that are left for step 2."""
        self.database.check_writable()
        blocks: list[Change] = []

        def store(segment: Segment) -> Segment:
            if segment.cache is self._holders.cache:
                return segment
            if segment.number is not None:
                raise StoreError(f"{self.database.folder}: the batch belongs to another index")
            stored, new_blocks = self._number(segment)
            if segment.layout.size_bytes + segment.shelf.size_bytes > _SMALL_SEGMENT_BYTES:
                self.database.write_unsynced(new_blocks, logged=False)
                self.database.flush()
            else:
                blocks.extend(new_blocks)
            return stored

        return [
            replace(part, segment=store(part.segment))
            if isinstance(part, Pack)
            else replace(part, segments=[store(segment) for segment in part.segments])
            for part in parts
        ], blocks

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
        """A segment in memory as it will be once stored, and the blocks that store it."""
        number, lexicon_number = next(self._holders.numbers), next(self._holders.numbers)
        lexicon = segment.shelf.lexicon
        blocks = _keyed(number, blocks_in_memory(segment))
        blocks += _keyed(lexicon_number, blocks_in_memory(lexicon))
        stored_lexicon = self._holders.lexicon(lexicon_number, lexicon.size_bytes)
        shelf = segment.shelf._replace(lexicon=stored_lexicon)
        return self._holders.segment(number, segment.layout, shelf), blocks

    def _sweep(self) -> int:
        """Delete the blocks that a crash left behind. Returns the highest number seen."""
        live = {holder.number or 0 for holder in _holders_of(self.parts)}
        number = 0
        while (
            key := self.database.first_key_from(catalog.block_prefix(number + 1))
        ) and key.startswith(catalog.BLOCKS):
            number = catalog.number_in(key)
            if number not in live:
                prefix = catalog.block_prefix(number)
                size = sum(len(block) for _, block in self.database.items(prefix))
                self._wasted_bytes += self._delete_blocks(number, size)
        return max([number, *live])


def _keyed(number: int, blocks: Mapping[bytes, bytes]) -> list[Change]:
    prefix = catalog.block_prefix(number)
    return [(prefix + name, block) for name, block in blocks.items()]


def _holders_of(parts: Sequence[Part]) -> list[Blocks]:
    return [*shelves(parts), *(segment for part in parts for segment in part.segments)]


def _size_of(parts: Iterable[Part]) -> int:
    return sum(s.layout.size_bytes + s.shelf.size_bytes for part in parts for s in part.segments)


def _remove(part: Part, ids: Collection[str], changes: list[Change]) -> Part | None:
    """What is left of a part without some documents. Adds to `changes` what records that."""
    if not isinstance(part, Pack):
        if part.id not in ids:
            return part
    elif (rest := part.without(part.find(ids))) is part:
        return part
    elif rest.document_count:
        changes += catalog.add_part(rest)
        return rest
    changes += catalog.remove_part(part)
    return None
