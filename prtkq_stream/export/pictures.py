"""A folder of pictures: which file shows a document, and crops of it in bounded memory.

Documents choose the names, so `named` alone turns a name into a file.
"""

import itertools
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple, Self

from prtkq_stream.errors import DeadlineError
from prtkq_stream.export.pixels import Area, PictureError

if TYPE_CHECKING:
    from prtkq_stream.export.raster import Raster

_SUFFIXES = (".jpg", ".png", ".tif", ".jpeg", ".tiff", ".JPG", ".PNG", ".TIF", ".JPEG", ".TIFF")
# Up to here, decoding the file again for each crop is quick enough.
_MAX_DIRECT_PIXELS = 25_000_000
_DECODERS = 4
_PYRAMID_BYTES = 2 * 2**30
_COCO_DIGITS = 12


class PictureFile(NamedTuple):
    path: Path
    version: str
    """Changes when the file does."""
    frame: int = 0


class Pictures:
    def __init__(self, folder: Path) -> None:
        if find_spec("pyvips") is None:
            raise PictureError(
                "pictures need libvips; install it with: pip install 'pyvips[binary]'"
            )
        self._folder = folder.resolve()
        self.open = lru_cache(maxsize=4096)(_open)
        self._pyramids, self._decoders = _Pyramids(), threading.Semaphore(_DECODERS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._pyramids.close()

    def like(self, names: Iterable[str]) -> PictureFile | None:
        """The first picture that has one of these names, give or take folders and a suffix."""
        return next(filter(None, map(self.named, dict.fromkeys(_spellings(names)))), None)

    def crop(self, file: PictureFile, area: Area, side: int, timeout: float | None) -> bytes:
        """A JPEG of the area, with no side over `side`."""
        from prtkq_stream.export.raster import crop_pyramid

        raster = self.open(file)
        decoded = area if raster.is_tiled else raster
        if decoded.width * decoded.height <= _MAX_DIRECT_PIXELS:
            with self._decoders:
                return raster.crop(area, side)
        try:
            return crop_pyramid(self._pyramids.of(file, raster).result(timeout), area, side)
        except TimeoutError:
            raise DeadlineError(f"{file.path.name} is large, and still being prepared") from None

    def named(self, name: str) -> PictureFile | None:
        try:
            path = (self._folder / name.replace("\\", "/")).resolve()
            if not path.is_relative_to(self._folder) or not path.is_file():
                return None
            facts = path.stat()
        except (OSError, ValueError, RuntimeError):  # Too long, a NUL, or a loop of links.
            return None
        return PictureFile(path, f"{facts.st_ino:x}-{facts.st_mtime_ns:x}-{facts.st_size:x}")


class _Pyramids:
    """Tiled copies of large pictures, made one at a time in a temporary folder."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="prtkq-pictures-")
        self._maker = ThreadPoolExecutor(1)
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._numbers = itertools.count()
        # The least recently used first.
        self._copies: dict[PictureFile, Future[Path]] = {}

    def of(self, file: PictureFile, raster: "Raster") -> Future[Path]:
        with self._lock:
            copy = self._copies.pop(file, None) or self._maker.submit(self._make, raster)
            self._copies[file] = copy
        return copy

    def close(self) -> None:
        self._closed.set()
        self._maker.shutdown(cancel_futures=True)
        self._folder.cleanup()

    def _make(self, raster: "Raster") -> Path:
        self._make_room()
        path = Path(self._folder.name, f"{next(self._numbers)}.tif")
        try:
            raster.save_pyramid(path, lambda: not self._closed.is_set())
        except PictureError:
            path.unlink(missing_ok=True)
            raise
        return path

    def _make_room(self) -> None:
        with self._lock:
            made = [
                (f, c.result()) for f, c in self._copies.items() if c.done() and not c.exception()
            ]
            used = sum(path.stat().st_size for _, path in made)
            for file, path in made[:-1]:
                if used > _PYRAMID_BYTES:
                    used -= path.stat().st_size
                    path.unlink()
                    del self._copies[file]


def _open(file: PictureFile) -> "Raster":
    from prtkq_stream.export.raster import Raster

    return Raster(file.path, file.frame)


def _spellings(names: Iterable[str]) -> Iterator[str]:
    whole = [name.replace("\\", "/") for name in names if name]
    for name in (*whole, *(PurePosixPath(name).name for name in whole)):
        if name.endswith(_SUFFIXES):
            yield name
        stems = [name, name.removesuffix(PurePosixPath(name).suffix)]
        # What follows a dot may be part of the name, as in `scene.2` or `P1__1.0__500___0`.
        if not PurePosixPath(name).suffix[1:2].isalpha():
            stems = [name, name.zfill(_COCO_DIGITS)] if name.isdigit() else [name]
        yield from (stem + suffix for stem in stems for suffix in _SUFFIXES)
