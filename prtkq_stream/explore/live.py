"""An index that a daemon may be writing, with the pictures of its documents."""

import logging
import os
import threading
import time
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from prtkq_stream.errors import StoreError
from prtkq_stream.export.pictures import Pictures
from prtkq_stream.export.scene import Scene, find_scene
from prtkq_stream.index import Index

# Beside a busy writer, reopening a large index must leave most of the time for queries.
_SLOW_SECONDS = 0.1
_REST_FACTOR = 4

log = logging.getLogger(__name__)


class LiveIndex:
    def __init__(self, path: Path, pictures: Pictures | None) -> None:
        self.path, self.pictures = path, pictures
        self._files = _fingerprint(path)
        self.index = Index.open(path)
        self.version = 0
        """Rises whenever the index may have changed."""
        self.remembered: dict[str, Any] = {}
        """What holds for this version only."""
        self._lock, self._rest_until = threading.Lock(), 0.0
        self._scenes = lru_cache(maxsize=1024)(partial(find_scene, self.index, pictures=pictures))

    def scene(self, document: str, page: int | None) -> Scene:
        return self._scenes(document, page)

    def catch_up(self) -> None:
        """See what has been committed since, and pictures that have come or changed."""
        with self._lock:
            self._scenes.cache_clear()
            start = time.monotonic()
            if start < self._rest_until or (files := _fingerprint(self.path)) == self._files:
                return
            try:
                self.index.refresh()
            except StoreError as error:
                log.warning("still showing the index as it was: %s", error)
            else:
                self._files, self.version, self.remembered = files, self.version + 1, {}
            if (took := time.monotonic() - start) > _SLOW_SECONDS:
                self._rest_until = time.monotonic() + _REST_FACTOR * took


def _fingerprint(folder: Path) -> set[tuple[str, int, int]]:
    """Refreshing empties the index's caches, so it is done only after a write."""
    files = set()
    for parent, _, names in os.walk(folder):
        # RocksDB writes its own log at any time, and a writer may delete a file meanwhile.
        for path in (Path(parent, name) for name in names if not name.startswith("LOG")):
            with suppress(OSError):
                facts = path.stat()
                files.add((path.name, facts.st_size, facts.st_mtime_ns))
    return files
