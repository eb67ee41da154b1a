"""Small binary files made of other things: chunks, a shared stream, a pipe, a path."""

import io
import os
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Protocol

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

CHUNK_BYTES = 64 * 1024
_PIPE_MEMORY_BYTES = 2**20


class Seekable(Protocol):
    def seek(self, position: int, whence: int = ..., /) -> int: ...
    def read(self, size: int, /) -> bytes: ...


def chunks_of(stream: BinaryIO | Seekable) -> Iterator[bytes]:
    return iter(lambda: stream.read(CHUNK_BYTES), b"")


class ChunkStream(io.RawIOBase):
    """Chunks as a binary file. It never seeks, so the chunks may come from a pipe."""

    def __init__(self, chunks: Iterator[bytes], on_close: Callable[[], None] | None = None) -> None:
        self._chunks = filter(None, chunks)
        self._unread = memoryview(b"")
        self._on_close = on_close

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer)
        unread = self._unread or memoryview(next(self._chunks, b""))
        size = min(len(target), len(unread))
        target[:size] = unread[:size]
        self._unread = unread[size:]
        return size

    def close(self) -> None:
        if self._on_close:
            self._on_close()
        super().close()


def stream_of(chunks: Generator[bytes, None, None]) -> BinaryIO:
    """Closing it closes the generator, and so whatever that has opened."""
    return io.BufferedReader(ChunkStream(chunks, chunks.close), CHUNK_BYTES)


class Cursor(io.RawIOBase):
    """A position of its own, so that several readers can share one stream."""

    def __init__(self, stream: Seekable, start: int = 0) -> None:
        self._stream = stream
        self._start = start
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset += self._position
        elif whence == os.SEEK_END:
            offset += self._stream.seek(0, os.SEEK_END) - self._start
        if offset < 0:
            raise OSError("a position lies before the start")
        self._position = offset
        return offset

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer)
        self._stream.seek(self._start + self._position)
        chunk = self._stream.read(len(target))
        target[: len(chunk)] = chunk
        self._position += len(chunk)
        return len(chunk)


class Pipe:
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


class Reopened:
    """A file that is open only while it is read, so that thousands can wait their turn."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._position = 0

    def seek(self, position: int, whence: int = os.SEEK_SET) -> int:
        self._position = position + (self._path.stat().st_size if whence == os.SEEK_END else 0)
        return self._position

    def read(self, size: int) -> bytes:
        with self._path.open("rb", buffering=0) as file:
            return os.pread(file.fileno(), size, self._position)
