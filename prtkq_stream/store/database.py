"""RocksDB as a map of bytes. Every workaround for rocksdict is here; its errors stop here."""

import os
import tempfile
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast

import rocksdict

from prtkq_stream.errors import StoreError
from prtkq_stream.store import folder as folders

Change = tuple[bytes, bytes | None]
"""A key and its new value, or None to delete it."""

# A write holds the GIL, so bulk goes in pieces that keep other threads waiting only briefly.
_PIECE_BYTES = 128 * 1024
_OPEN_ATTEMPTS = 50
_READ_ONLY = rocksdict.AccessType.read_only(error_if_log_file_exist=False)
_MAX_UNSORTED_FILES = 8


class Database:
    def __init__(self, folder: Path, writable: bool) -> None:
        if not _is_text(str(folder.absolute())):
            raise StoreError(f"{folder}: RocksDB needs a path that is valid UTF-8")
        self.folder = folder
        self._unlock: Callable[[], object] | None = None
        self._write_failure: str | None = None
        self._rocks: rocksdict.Rdict | None = None
        try:
            with self._own_errors():
                if writable:
                    self._unlock = weakref.finalize(self, os.close, folders.claim(folder))
                    self._rocks = _open_writable(folder)
                else:
                    folders.check_format(folder)
                    self._rocks = _open_frozen(folder)
        except BaseException:
            self.close()
            raise

    def get(self, key: bytes) -> bytes:
        with self._own_errors():
            # Only the form with a list releases the GIL.
            (value,) = cast(list[bytes | None], self._open().get([key]))
        if value is None:
            raise self.damaged(f"the block {key.hex()} is missing")
        return value

    def items(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        # rocksdict's iterator bounds are unreliable, so the prefix is checked here.
        with self._own_errors():
            cursor = self._open().iter()
            cursor.seek(prefix)
            while cursor.valid() and cursor.key().startswith(prefix):
                yield cursor.key(), cursor.value()
                cursor.next()
            cursor.status()

    def first_key_from(self, key: bytes) -> bytes | None:
        with self._own_errors():
            cursor = self._open().iter()
            cursor.seek(key)
            cursor.status()
            return cast(bytes, cursor.key()) if cursor.valid() else None

    def commit(self, changes: Iterable[Change]) -> None:
        """Apply all the changes or none, durably."""
        self._write(changes, _write_options(logged=True))
        # Unlike a write with the sync option, this lets go of the GIL while the disk works.
        with self._writing() as rocks:
            rocks.flush_wal(sync=True)

    def write_unsynced(self, changes: Iterable[Change], *, logged: bool) -> None:
        """Apply changes piecemeal. Unlogged ones are durable only after `flush`."""
        options = _write_options(logged=logged)
        piece: list[Change] = []
        size = 0
        for key, value in changes:
            piece.append((key, value))
            size += len(value or b"") + 2048
            if size >= _PIECE_BYTES:
                self._write(piece, options)
                piece, size = [], 0
        self._write(piece, options)

    def delete_range(self, start: bytes, end: bytes) -> None:
        with self._writing() as rocks:
            rocks.delete_range(start, end)

    def flush(self) -> None:
        with self._writing() as rocks:
            rocks.flush()

    def compact(self) -> None:
        with self._writing() as rocks:
            rocks.compact_range(None, None)

    def close(self) -> None:
        try:
            if self._rocks is not None:
                if self._unlock:
                    with suppress(StoreError):  # commits are in the log already
                        self._settle()
                rocks, self._rocks = self._rocks, None
                _close(rocks)
        finally:
            if self._unlock:
                self._unlock()

    def damaged(self, detail: str) -> StoreError:
        return StoreError(
            f"{self.folder}: the index is damaged ({detail}); restore a backup or rebuild it"
        )

    def check_open(self) -> None:
        self._open()

    def check_writable(self) -> None:
        self._open()
        if not self._unlock:
            raise StoreError(f"{self.folder}: the index is open read-only; pass writable=True")
        if self._write_failure:
            raise StoreError(self._write_failure)

    def _settle(self) -> None:
        """Empty the log, and let compaction catch up: brief writers would never give it time."""
        self.flush()
        rocks = self._open()
        while rocks.property_int_value("rocksdb.num-running-compactions") and (
            int(rocks.property_value("rocksdb.num-files-at-level0") or 0) > _MAX_UNSORTED_FILES
        ):
            time.sleep(0.01)

    def _write(self, changes: Iterable[Change], options: rocksdict.WriteOptions) -> None:
        batch = rocksdict.WriteBatch(raw_mode=True)
        for key, value in changes:
            if value is None:
                batch.delete(key)
            else:
                batch.put(key, value)
        with self._writing() as rocks:
            rocks.write(batch, options)

    def _open(self) -> rocksdict.Rdict:
        if self._rocks is None:
            raise StoreError(f"{self.folder}: the index is closed")
        return self._rocks

    @contextmanager
    def _writing(self) -> Iterator[rocksdict.Rdict]:
        self.check_writable()
        try:
            with self._own_errors():
                yield self._open()
        except StoreError as error:
            # A failed write may yet surface from the log. Only reopening tells, so none follows.
            self._write_failure = str(error)
            raise

    @contextmanager
    def _own_errors(self) -> Iterator[None]:
        try:
            yield
        except (StoreError, MemoryError):
            raise
        except Exception as error:  # rocksdict raises the base class
            detail = str(error)
            if "Corruption" in detail:
                raise self.damaged(detail) from error
            if "No space left" in detail or "quota exceeded" in detail:
                detail = f"the disk is full; free some space and start again ({detail})"
            raise StoreError(f"{self.folder}: {detail}") from error


def _is_text(path: str) -> bool:
    return path.encode(errors="replace").decode() == path


def _options() -> rocksdict.Options:
    options = rocksdict.Options(raw_mode=True)
    options.create_if_missing(True)
    options.set_compression_type(rocksdict.DBCompressionType.lz4())
    options.set_write_buffer_size(32 * 2**20)
    options.set_max_write_buffer_number(4)
    # A stalled write would hold the GIL, and with it every query.
    options.set_level_zero_slowdown_writes_trigger(200)
    options.set_level_zero_stop_writes_trigger(400)
    # The default would silently drop every commit after a damaged one.
    options.set_wal_recovery_mode(rocksdict.DBRecoveryMode.tolerate_corrupted_tail_records())
    options.set_max_open_files(-1)
    options.set_keep_log_file_num(1)
    options.set_max_log_file_size(2**17)
    options.set_stats_dump_period_sec(0)
    tables = rocksdict.BlockBasedOptions()
    tables.set_block_size(16 * 1024)
    tables.set_block_cache(rocksdict.Cache(8 * 2**20))
    options.set_block_based_table_factory(tables)
    return options


def _write_options(*, logged: bool) -> rocksdict.WriteOptions:
    options = rocksdict.WriteOptions()
    options.disable_wal = not logged  # type: ignore[assignment, method-assign]
    return options


def _open_writable(folder: Path) -> rocksdict.Rdict:
    if not (folder / "CURRENT").exists() and any(folder.glob("*.sst")):
        raise OSError("Corruption: the file CURRENT is missing")
    return rocksdict.Rdict(str(folder), _options())


def _open_frozen(folder: Path) -> rocksdict.Rdict:
    """Open read-only. A writer that flushes meanwhile can hide commits, so then try again."""
    for attempt in range(_OPEN_ATTEMPTS):
        before = _manifests(folder)
        try:
            rocks = _open_through_links(folder)
        except Exception:
            if _manifests(folder) == before and attempt >= 2:
                raise
        else:
            if _manifests(folder) == before:
                return rocks
            _close(rocks)
        time.sleep(0.01)
    raise OSError("the index changes too fast to be opened read-only; try again")


def _open_through_links(folder: Path) -> rocksdict.Rdict:
    """rocksdict writes a settings file even to open read-only, so give it a folder of links.

    RocksDB opens every file at once, and has no further use for the links.
    """
    with tempfile.TemporaryDirectory(prefix="prtkq-") as links:
        for file in folder.resolve().iterdir():
            if file.name != "rocksdict-config.json":
                Path(links, file.name).symlink_to(file)
        try:
            return rocksdict.Rdict(links, _options(), access_type=_READ_ONLY)
        except Exception as error:
            raise OSError(str(error).replace(links, str(folder))) from error


def _manifests(folder: Path) -> list[tuple[str, int]]:
    with suppress(FileNotFoundError):
        return [(file.name, file.stat().st_size) for file in sorted(folder.glob("MANIFEST-*"))]
    return []


def _close(rocks: rocksdict.Rdict) -> None:
    # Closing flushes, which a read-only or failed database refuses; it is closed all the same.
    with suppress(Exception):
        rocks.close()
