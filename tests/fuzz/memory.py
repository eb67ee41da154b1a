"""An index in a dict. RocksDB would take most of the time, and its own checksums are not ours."""

import atexit
import tempfile
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

from prtkq_stream import Index
from prtkq_stream.store.database import Database
from prtkq_stream.store.folder import FORMAT_VERSION


class MemoryDatabase(Database):
    def __init__(self, entries):
        self.entries, self.folder, self.version = dict(entries), _empty_index(), FORMAT_VERSION

    def get(self, keys):
        if not self.entries.keys() >= set(keys):
            raise self.damaged("a block is missing")
        return [self.entries[key] for key in keys]

    def items(self, prefix):
        return iter(sorted(item for item in self.entries.items() if item[0].startswith(prefix)))

    def first_key_from(self, key):
        return min((other for other in self.entries if other >= key), default=None)

    def commit(self, changes, logged=True):
        for key, value in changes:
            self.entries[key] = value
            if value is None:
                del self.entries[key]

    def delete_range(self, start, end):
        self.commit([(key, None) for key in self.entries if start <= key < end])

    def close(self):
        pass

    write_unsynced = commit
    flush = compact = check_open = check_writable = close


class _MemoryTable:
    is_full = False

    def __init__(self, database):
        self.write, self.finish = database.commit, database.flush


@contextmanager
def index_over(database, cache_bytes=2**24):
    with (
        patch("prtkq_stream.store.store.Database", lambda *_: database),
        patch("prtkq_stream.store.spill.TableFile", _MemoryTable),
        closing(Index.open(database.folder, writable=True, cache_bytes=cache_bytes)) as index,
    ):
        yield index


@cache
def scratch_folder():
    folder = tempfile.TemporaryDirectory(prefix="prtkq-fuzz-")
    atexit.register(folder.cleanup)
    return Path(folder.name)


@cache
def _empty_index():
    Index.open(scratch_folder() / "empty", writable=True).close()
    return scratch_folder() / "empty"
