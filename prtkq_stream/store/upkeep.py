"""Verifying an index and copying it."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import zip_longest
from pathlib import Path

from prtkq_stream.errors import StoreError
from prtkq_stream.segment.blocks import derive_bodies
from prtkq_stream.segment.cache import Blocks, InMemory, Location
from prtkq_stream.segment.lexicon import Lexicon
from prtkq_stream.segment.parts import Pack, live_ids, shelves
from prtkq_stream.segment.reader import Segment
from prtkq_stream.segment.roster import list_documents
from prtkq_stream.segment.stored import codec, names
from prtkq_stream.store import folder, shelving
from prtkq_stream.store.database import Database, TableFile
from prtkq_stream.store.store import Store

Progress = Callable[[int], None]
"""Told of each segment done."""


def verify(store: Store, progress: Progress) -> None:
    """Read every block, checksums and all, and derive each again from the stored node streams."""
    parts = store.open_parts()
    for lexicon, slots in shelves(parts).items():
        derived = {}
        for _, segment in sorted(slots.items()):
            if (words := _derive_words_if_sound(segment)) is None:
                raise store.database.damaged(
                    f"segment {segment.number} disagrees with the documents stored in it"
                )
            derived[words] = {0: segment}
            progress(1)
        if not _has_lists(lexicon, slots, derived):
            raise store.database.damaged(f"lexicon {lexicon.number} disagrees with its segments")
    for pack in parts:
        if isinstance(pack, Pack) and not _is_listed_rightly(pack):
            raise store.database.damaged(f"pack {pack.segment.number} lists other documents")
    for id, count in Counter(live_ids(parts)).most_common(1):
        if count > 1:
            raise store.database.damaged(f"the document {id!r} is in it {count} times")


def _derive_words_if_sound(segment: Segment) -> Lexicon | None:
    bodies = derive_bodies(*segment.node_stream(), segment.outline().grain)
    if segment.layout[1:] != (bodies.node_count, bodies.page_count, bodies.extras):
        return None
    # The node stream was read from the passages.
    compared = [name for name in bodies.segment if not name.startswith(names.PASSAGE)]
    if any(segment.read(name) != bodies.segment[name] for name in compared):
        return None
    return Lexicon(Location(InMemory(codec.encode(bodies.lexicon))), 0)


def _has_lists(lexicon: Lexicon, slots: Mapping[int, Segment], derived: shelving.Shelves) -> bool:
    """Merging both sides leaves out the lists of segments that are gone."""
    stored, expected = map(shelving.merged_bodies, ({lexicon: slots}, derived))
    return all(a == b for a, b in zip_longest(stored, expected)) and lexicon.has_sound_directory()


def _is_listed_rightly(pack: Pack) -> bool:
    roster, _ = list_documents(pack.ids, pack.sizes, pack.elements)
    return roster == pack.roster and roster.documents == pack.segment.outline().tree_count


def copy(store: Store, destination: Path, progress: Progress) -> None:
    """Write one state of an index to a new folder, which is marked as an index only once whole."""
    if destination.is_file() or not folder.is_unused(destination):
        raise StoreError(f"{destination}: a backup needs a new or empty folder")
    holders, records = store.snapshot()
    # Inside, as the destination may be a mount point, and no other folder shares its disk.
    try:
        destination.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(prefix="unfinished-", dir=destination))
    except OSError as error:
        raise StoreError(f"{destination}: {error.strerror}") from None
    try:
        target = Database(unfinished, writable=True)
        try:
            _copy_blocks(holders, store.database, target, progress)
            target.commit(records)
        finally:
            target.close()
        folder.move(unfinished, destination)
    finally:
        shutil.rmtree(unfinished)


def _copy_blocks(
    holders: Iterable[Blocks], source: Database, target: Database, progress: Progress
) -> None:
    table = None
    for holder in sorted(holders, key=lambda holder: holder.prefix):
        table = table or TableFile(target)
        table.write(source.items(holder.prefix))
        if table.is_full:
            table.finish()
            table = None
        if isinstance(holder, Segment):
            progress(1)
    if table:
        table.finish()
