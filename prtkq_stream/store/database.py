"""RocksDB as a map of bytes. Every workaround for rocksdict is here; its errors stop here."""

import os
import time
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

import rocksdict

from prtkq_stream.errors import StoreError
from prtkq_stream.store import folder as folders
from prtkq_stream.store import opening

Change = tuple[bytes, bytes | None]
"""A key and its new value, or None to delete it."""

# A write holds the GIL, so bulk goes in pieces that keep other threads waiting only briefly.
_PIECE_BYTES = 128 * 1024
_MAX_UNSORTED_FILES = 8
_TABLE_BYTES = 256 * 2**20
_UNFINISHED_TABLE = ".unfinished"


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
                self.version = folders.check_format(folder)
                self._rocks = (opening.open_writable if writable else opening.open_frozen)(folder)
                for litter in folder.glob("*" + _UNFINISHED_TABLE) if writable else ():
                    litter.unlink()
        except BaseException:
            self.close()
            raise

    def get(self, keys: list[bytes]) -> list[bytes]:
        try:
            # Only the form with a list releases the GIL.
            values = self._open().get(cast(list[Any], keys))
        except Exception:
            with self._own_errors():
                raise
        assert values is not None
        if None in values:
            raise self.damaged(f"the block {keys[values.index(None)].hex()} is missing")
        return cast(list[bytes], values)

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
                opening.close(rocks)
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


class TableFile:
    """Keys and values, written in order, that become part of a database all at once."""

    def __init__(self, database: Database) -> None:
        self._database, self._size_bytes = database, 0
        self._path = database.folder / (os.urandom(8).hex() + _UNFINISHED_TABLE)
        weakref.finalize(self, self._path.unlink, missing_ok=True)
        with database._writing():
            self._writer = rocksdict.SstFileWriter(opening.options())
            self._writer.open(str(self._path))

    @property
    def is_full(self) -> bool:
        return self._size_bytes >= _TABLE_BYTES

    def write(self, items: Iterable[tuple[bytes, bytes]]) -> None:
        with self._database._writing():
            for key, value in items:
                self._writer[key] = value
                self._size_bytes += len(value)

    def finish(self) -> None:
        moving = rocksdict.IngestExternalFileOptions()
        moving.set_move_files(True)
        with self._database._writing() as rocks:
            # The writer's own sync holds the GIL, so leave it little to do.
            with self._path.open("rb") as file:
                os.fsync(file.fileno())
            self._writer.finish()
            rocks.ingest_external_file([str(self._path)], moving)


def _is_text(path: str) -> bool:
    return path.encode(errors="replace").decode() == path


def _write_options(*, logged: bool) -> rocksdict.WriteOptions:
    options = rocksdict.WriteOptions()
    options.disable_wal = not logged  # type: ignore[assignment, method-assign]
    return options
