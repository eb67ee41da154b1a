"""Verifying an index and copying it."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from prtkq_stream.errors import StoreError
from prtkq_stream.segment.blocks import encode_blocks
from prtkq_stream.segment.parts import Pack, Part, live_ids
from prtkq_stream.segment.reader import Segment
from prtkq_stream.store import catalog, folder
from prtkq_stream.store.database import Database
from prtkq_stream.store.store import Store

Progress = Callable[[int], None]
"""Told of each segment done."""


def verify(store: Store, progress: Progress) -> None:
    """Read every block, checksums and all, and derive the lists again from the stored nodes."""
    parts = store.open_parts()
    for part in parts:
        for segment in part.segments:
            if not _is_sound(part, segment):
                raise store.database.damaged(
                    f"segment {segment.number} disagrees with the documents stored in it"
                )
            progress(1)
    for id, count in Counter(live_ids(parts)).most_common(1):
        if count > 1:
            raise store.database.damaged(f"the document {id!r} is in it {count} times")


def _is_sound(part: Part, segment: Segment) -> bool:
    layout, blocks = encode_blocks(*segment.node_stream())
    if layout != segment.layout or any(segment.read(name) != blocks[name] for name in blocks):
        return False
    return not isinstance(part, Pack) or segment.table().tree_count == len(part.ids)


def copy(store: Store, destination: Path, progress: Progress) -> None:
    """Write one state of an index to a new folder, which is marked as an index only once whole."""
    if destination.is_file() or not folder.is_unused(destination):
        raise StoreError(f"{destination}: a backup needs a new or empty folder")
    parts, metadata = store.snapshot()
    # Inside, as the destination may be a mount point, and no other folder shares its disk.
    try:
        destination.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(prefix="unfinished-", dir=destination))
    except OSError as error:
        raise StoreError(f"{destination}: {error.strerror}") from None
    try:
        changes = [catalog.set_metadata(key, value) for key, value in metadata.items()]
        changes += [change for part in parts for change in catalog.add_part(part)]
        target = Database(unfinished, writable=True)
        try:
            _copy_blocks(parts, target, progress)
            target.commit(changes)
        finally:
            target.close()
        folder.move(unfinished, destination)
    finally:
        shutil.rmtree(unfinished)


def _copy_blocks(parts: Sequence[Part], target: Database, progress: Progress) -> None:
    for segment in (segment for part in parts for segment in part.segments):
        assert segment.number is not None
        prefix = catalog.block_prefix(segment.number)
        blocks = ((prefix + name, segment.read(name)) for name in segment.layout.names())
        target.write_unsynced(blocks, logged=False)
        progress(1)
    target.flush()
