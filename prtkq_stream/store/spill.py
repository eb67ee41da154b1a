"""Moves a large batch's segments out of memory as they are built.

They go straight into large table files, which RocksDB adopts as they are: an index of gigabytes
has a few dozen files, and no block is written twice. Only their lists wait in memory, until there
are enough for a lexicon.
"""

import threading
from collections.abc import Mapping
from functools import partial

from prtkq_stream.segment.cache import Blocks, InMemory
from prtkq_stream.segment.reader import Segment
from prtkq_stream.store import shelving
from prtkq_stream.store.catalog import block_prefix
from prtkq_stream.store.database import Database, TableFile
from prtkq_stream.store.holders import Holders


def blocks_in_memory(holder: Blocks) -> Mapping[bytes, bytes]:
    assert isinstance(holder.fetch, InMemory)
    return holder.fetch.blocks


class Spill:
    """Safe on any thread. Its segments can be read, and committed, only after `finish`."""

    def __init__(self, database: Database, holders: Holders) -> None:
        self._database, self._holders = database, holders
        self._lock = threading.Lock()
        self._file: TableFile | None = None
        self._unshelved: list[Segment] = []
        # Held until their blocks are in the database, or those could never be deleted.
        self._in_file: list[Blocks] = []

    def add(self, segment: Segment) -> Segment:
        with self._lock:
            number = next(self._holders.numbers)
            self._write(number, blocks_in_memory(segment))
            stored = self._holders.segment(number, segment.layout, segment.shelf)
            self._in_file.append(stored)
            self._unshelved.append(stored)
            list_bytes = sum(waiting.shelf.size_bytes for waiting in self._unshelved)
            if list_bytes >= shelving.LEXICON_BYTES or len(self._unshelved) >= shelving.MOST_MERGED:
                self._shelve()
            if self._file and self._file.is_full:
                self._end_file()
            return stored

    def finish(self) -> None:
        with self._lock:
            if self._unshelved:
                self._shelve()
            self._end_file()

    def _shelve(self) -> None:
        number = next(self._holders.numbers)
        sources = {segment.shelf.lexicon: {0: segment} for segment in self._unshelved}
        size = shelving.write_merged(sources, partial(self._write, number))
        lexicon = self._holders.lexicon(number, size)
        shelving.move_to(lexicon, self._unshelved)
        self._in_file.append(lexicon)
        self._unshelved = []

    def _write(self, number: int, blocks: Mapping[bytes, bytes]) -> None:
        self._file = self._file or TableFile(self._database)
        prefix = block_prefix(number)
        self._file.write((prefix + name, blocks[name]) for name in sorted(blocks))

    def _end_file(self) -> None:
        if self._file:
            self._file.finish()
        self._file, self._in_file = None, []
