"""Opens an index of any released format. This file owns the rule that upgrading loses nothing.

A writer upgrades format 1 in these steps, holding the writer's lock:

1. A whole new index is built in a subfolder. The old one is only read, so after a crash
   or a full disk it is as it was, even to the old release. The next writer starts again.
2. The folder's marker is replaced by the new format's. From here on the subfolder is the index, for
   as long as it has a marker of its own.
3. The old files are deleted, and the subfolder's are linked in their place. After a crash, readers
   open the subfolder, and the next writer repeats this step.
4. The subfolder loses its marker, and is deleted.

A reader never writes to the folder, so it converts format 1 into a private copy.
"""

import logging
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from prtkq_stream.errors import StoreError
from prtkq_stream.store import folder
from prtkq_stream.store.database import Database
from prtkq_stream.store.store import Store

_SUBFOLDER = "PRTKQ.upgrade"
_ROCKSDB_FILE = (
    r"\d+\.(sst|log|dbtmp)|(MANIFEST|OPTIONS|LOG)\b.*|CURRENT|IDENTITY|LOCK|rocksdict-.*"
)
_SECONDS_BETWEEN_REPORTS = 2

log = logging.getLogger(__name__)
log.setLevel(logging.INFO)  # someone is waiting, whatever else they chose to be told of


def open_store(path: Path, writable: bool, cache_bytes: int) -> Store:
    if writable:
        if folder.is_index(path) and (_is_old(path) or (path / _SUBFOLDER).exists()):
            _upgrade(path)
        return Store(path, True, cache_bytes)
    # A writer may finish a step meanwhile, and what was opened is then not to be trusted.
    while True:
        source, is_old = state = _state(path)
        try:
            store = _open_copy(path, cache_bytes) if is_old else Store(source, False, cache_bytes)
        except StoreError:
            if _state(path) == state:
                raise
        else:
            if _state(path) == state:
                store.database.folder = path
                return store
            store.close()


def _is_old(path: Path) -> bool:
    return folder.check_format(path) < folder.FORMAT_VERSION


def _state(path: Path) -> tuple[Path, bool]:
    """Where the index's files are, and whether they are of format 1."""
    if _is_old(path):
        return path, True
    return (path / _SUBFOLDER if folder.is_index(path / _SUBFOLDER) else path), False


def _open_copy(path: Path, cache_bytes: int) -> Store:
    log.warning(
        "%s has format 1, which is slow to open; upgrade it with `prtkq upgrade --index %s`",
        *(path, path),
    )
    # A reader holds every file open, so the copy can be unlinked at once.
    with _as_store_errors(path), tempfile.TemporaryDirectory(prefix="prtkq-") as copy:
        _convert(path, Path(copy))
        store = Store(Path(copy), False, cache_bytes)
    store.database.version = 1
    return store


def _upgrade(path: Path) -> None:
    new = path / _SUBFOLDER
    with _as_store_errors(path), _locked(path) as descriptor:
        if _is_old(path):
            log.info("%s: upgrading from format 1; it is safe to stop this", path)
            _build(path, new)
            folder.mark(path, descriptor)
            log.info("%s: upgraded to format %d", path, folder.FORMAT_VERSION)
        if folder.is_index(new):
            _replace_files(path, new)
            os.fsync(descriptor)
            folder.unmark(new)
        shutil.rmtree(new, ignore_errors=True)


def _build(path: Path, new: Path) -> None:
    if new.exists():
        shutil.rmtree(new)
    try:
        _convert(path, new)
    except BaseException:
        shutil.rmtree(new, ignore_errors=True)  # on a full disk, this gives the space back
        raise


def _convert(source: Path, target: Path) -> None:
    from prtkq_stream.store.format1 import convert

    reported_at = time.monotonic()

    def report(share: float) -> None:
        nonlocal reported_at
        if time.monotonic() - reported_at >= _SECONDS_BETWEEN_REPORTS:
            reported_at = time.monotonic()
            log.info("%s: converted %d%%", source, 100 * share)

    with closing(Store(target, True, 0)) as store:
        # A crash while it was being created leaves an index that has its marker alone.
        if (source / "CURRENT").exists() or any(source.glob("*.sst")):
            with closing(Database(source, writable=False)) as database:
                convert(database, store, report)


def _replace_files(path: Path, new: Path) -> None:
    for file in _rocksdb_files(path):
        file.unlink()
    for file in _rocksdb_files(new):
        try:
            (path / file.name).hardlink_to(file)
        except OSError:  # some file systems have no links
            with file.open("rb") as original, (path / file.name).open("xb") as copy:
                shutil.copyfileobj(original, copy)
                copy.flush()
                os.fsync(copy.fileno())


def _rocksdb_files(path: Path) -> list[Path]:
    return [file for file in path.iterdir() if re.fullmatch(_ROCKSDB_FILE, file.name)]


@contextmanager
def _locked(path: Path) -> Iterator[int]:
    descriptor = folder.claim(path)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _as_store_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StoreError(f"{path}: cannot convert format 1: {error}") from error
