"""Paths, pipes, bytes and open files as one thing: a file to peek at, and then to read."""

import gzip
import io
import os
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any, BinaryIO, cast

from prtkq_stream.errors import DocumentError

Source = Path | str | bytes | BinaryIO

STDIN = "-"
GZIP_MAGIC = b"\x1f\x8b"
HEAD_BYTES = 64 * 1024
_PIPE_MEMORY_BYTES = 2**20


@dataclass(slots=True, eq=False)
class InputFile:
    name: str | None
    """Its path as given. Bytes and most streams have none."""
    content: Path | BinaryIO
    on_bytes: Callable[[int], None] | None = None
    in_folder: bool = False
    """It was found in a folder, so the user may not have meant it."""
    start: int = 0
    _reported: int = 0

    @property
    def origin(self) -> str:
        return {None: "<bytes>", STDIN: "<stdin>"}.get(self.name) or str(self.name)

    @property
    def folder(self) -> Path | None:
        return self.content.parent if isinstance(self.content, Path) else None

    @property
    def plain_name(self) -> PurePath:
        """Its name without folders or `.gz`."""
        path = PurePath(self.name or "")
        return PurePath(path.stem if path.suffix.lower() == ".gz" else path.name)

    def open(self) -> BinaryIO:
        """From the start. Closing it leaves a caller's own stream open."""
        return io.BufferedReader(_Cursor(self), HEAD_BYTES)

    def head(self) -> bytes:
        """The first 64 KiB, decompressed."""
        with self.open() as stream:
            head = stream.read(HEAD_BYTES)
            if not head.startswith(GZIP_MAGIC):
                return head
            stream.seek(0)
            with gunzipping(stream, self.origin) as unzipped:
                return unzipped.read(HEAD_BYTES)

    def report_progress(self, position: int) -> None:
        """Each byte counts once, however often it is read."""
        if self.on_bytes and position > self._reported:
            self.on_bytes(position - self._reported)
            self._reported = position

    def report_done(self) -> None:
        if self.on_bytes and isinstance(self.content, Path):
            self.report_progress(size_of(self.content) or 0)


class _Cursor(io.RawIOBase):
    """A position of its own in a file, so that several readers can share one stream."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._position = 0
        self._owned = ExitStack()
        content = file.content
        self._stream = (
            self._owned.enter_context(content.open("rb")) if isinstance(content, Path) else content
        )

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset += self._position
        elif whence == os.SEEK_END:
            offset += self._stream.seek(0, os.SEEK_END) - self._file.start
        self._position = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        self._stream.seek(self._file.start + self._position)
        chunk = self._stream.read(len(buffer))
        buffer[: len(chunk)] = chunk
        self._position += len(chunk)
        self._file.report_progress(self._position)
        return len(chunk)

    def close(self) -> None:
        self._owned.close()
        super().close()


class _Pipe:
    """Remembers its start, so that it can be read in full after its format has been told."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._start = bytearray()
        self._arrived = 0
        self._position = 0

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        if whence != os.SEEK_SET or not (position < len(self._start) or position == self._arrived):
            raise io.UnsupportedOperation("a pipe can be read only once")
        self._position = position
        return position

    def read(self, size: int) -> bytes:
        if self._position < len(self._start):
            return bytes(self._start[self._position : self._position + size])
        chunk = self._stream.read(size)
        if self._arrived < _PIPE_MEMORY_BYTES:
            self._start += chunk
        self._arrived += len(chunk)
        return chunk


def as_file(source: Source, cleanup: ExitStack) -> InputFile:
    if isinstance(source, bytes | bytearray | memoryview):
        return InputFile(None, io.BytesIO(source))
    if source == STDIN:
        return _from_stream(STDIN, sys.stdin.buffer)
    if isinstance(source, str | os.PathLike):
        name, path = os.fspath(source), Path(source)
        if stat.S_ISREG(os.stat(name).st_mode):  # noqa: PTH116 (Path("") is the current folder)
            return InputFile(name, path)
        return _from_stream(name, cleanup.enter_context(path.open("rb")))
    if isinstance(source, io.TextIOBase) or not hasattr(source, "read"):
        raise TypeError(f"expected a path, bytes or a binary file, not {type(source).__name__}")
    given = getattr(source, "name", None)
    return _from_stream(given if isinstance(given, str) and given else None, source)


def _from_stream(name: str | None, stream: BinaryIO) -> InputFile:
    if hasattr(stream, "seekable") and stream.seekable():
        return InputFile(name, stream, start=stream.tell())
    return InputFile(name, cast(BinaryIO, _Pipe(stream)))


@contextmanager
def gunzipping(stream: BinaryIO, origin: str) -> Iterator[gzip.GzipFile]:
    try:
        with gzip.GzipFile(fileobj=stream) as unzipped:
            yield unzipped
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise DocumentError(f"{origin}: damaged gzip data ({error})") from None


def size_of(path: Path) -> int | None:
    """None for anything but a regular file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def unreadable(name: object, error: OSError) -> DocumentError:
    return DocumentError(f"{error.filename or name}: {error.strerror or error}")
