"""An index's folder: what marks it as one, its format version, and the single writer's lock.

The version is in a plain file, so a newer index is refused before RocksDB can touch it.
"""

import fcntl
import os
import re
from pathlib import Path

from prtkq_stream.errors import StoreError

FORMAT_VERSION = 2

_MARKER = "PRTKQ"
_UNFINISHED_MARKER = "PRTKQ.new"
_MARKER_TEXT = re.compile(rb"prtkq index, format (\d{1,9})\n")
# A fresh volume has the first; a crash while creating an index can leave the second.
_HARMLESS = {"lost+found", _UNFINISHED_MARKER}


def check_format(folder: Path) -> int:
    """Returns the version."""
    if not folder.exists():
        raise StoreError(f"{folder}: there is no index here; create one with `prtkq index`")
    if not is_index(folder):
        raise StoreError(f"{folder}: this is not a prtkq index")
    match = _MARKER_TEXT.fullmatch((folder / _MARKER).read_bytes())
    if not match:
        raise StoreError(f"{folder}: the index is damaged: its {_MARKER} file is unreadable")
    if int(match[1]) > FORMAT_VERSION:
        raise StoreError(
            f"{folder}: the index has format {int(match[1])}, newer than this release's "
            f"{FORMAT_VERSION}; upgrade prtkq-stream"
        )
    return int(match[1])


def claim(folder: Path) -> int:
    """Become the writer, of a new index if the folder is new or empty. Close the result to stop."""
    if folder.exists() and not folder.is_dir():
        raise StoreError(f"{folder}: this is a file, not a prtkq index")
    folder.mkdir(parents=True, exist_ok=True)
    lock = os.open(folder, os.O_RDONLY)
    try:
        _lock(lock, folder)
        if not (folder / _MARKER).exists():
            if not is_unused(folder):
                raise StoreError(
                    f"{folder}: this is not a prtkq index, and it holds other files; "
                    "name a new or empty folder"
                )
            mark(folder, lock)
        check_format(folder)
    except BaseException:
        os.close(lock)
        raise
    return lock


def is_index(folder: Path) -> bool:
    return (folder / _MARKER).is_file()


def is_unused(folder: Path) -> bool:
    return not folder.exists() or {entry.name for entry in folder.iterdir()} <= _HARMLESS


def move(source: Path, destination: Path) -> None:
    """Move a closed index's files, its marker last, so that half an index is no index."""
    descriptor = os.open(destination, os.O_RDONLY)
    try:
        for file in sorted(source.iterdir(), key=lambda file: file.name == _MARKER):
            file.replace(destination / file.name)
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def size_on_disk(folder: Path) -> int:
    total = 0
    for entry in os.scandir(folder):
        try:
            total += entry.stat().st_size
        except FileNotFoundError:
            continue  # compacted away since the listing
    return total


def _lock(descriptor: int, folder: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise StoreError(
            f"{folder}: another writer has this index open; stop it first, "
            "or if it is the daemon, use `prtkq send`"
        ) from None


def mark(folder: Path, folder_descriptor: int) -> None:
    with (folder / _UNFINISHED_MARKER).open("wb") as marker:
        marker.write(b"prtkq index, format %d\n" % FORMAT_VERSION)
        marker.flush()
        os.fsync(marker.fileno())
    (folder / _UNFINISHED_MARKER).replace(folder / _MARKER)
    os.fsync(folder_descriptor)


def unmark(folder: Path) -> None:
    """Make it no index, durably, so that its files can be deleted in any order."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        (folder / _MARKER).unlink()
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
