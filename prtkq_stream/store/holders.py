"""Makes the objects that stand for stored segments and lexicons, and notes when they are gone."""

import itertools
import weakref
from collections import deque
from collections.abc import Iterator

from prtkq_stream.segment.cache import Blocks, Cache, Location
from prtkq_stream.segment.lexicon import Lexicon
from prtkq_stream.segment.reader import Layout, Segment, Shelf
from prtkq_stream.store.catalog import block_prefix
from prtkq_stream.store.database import Database


class Holders:
    def __init__(self, database: Database, cache_bytes: int, writable: bool) -> None:
        self.cache = Cache(cache_bytes)
        self.numbers: Iterator[int] = itertools.count(1)
        """Those that are free."""
        self.unreferenced: deque[tuple[int, int]] = deque()
        """The number and size of each whose blocks can be deleted."""
        self._fetch, self._writable = database.get, writable

    def segment(self, number: int, layout: Layout, shelf: Shelf) -> Segment:
        segment = Segment(self._location(number), layout, shelf)
        self._watch(segment, number, layout.size_bytes)
        return segment

    def lexicon(self, number: int, size_bytes: int) -> Lexicon:
        lexicon = Lexicon(self._location(number), size_bytes)
        self._watch(lexicon, number, size_bytes)
        return lexicon

    def _location(self, number: int) -> Location:
        return Location(self._fetch, block_prefix(number), number, self.cache)

    def _watch(self, holder: Blocks, number: int, size: int) -> None:
        if self._writable:
            weakref.finalize(holder, self.unreferenced.append, (number, size)).atexit = False
