"""Paths, pipes, bytes and open files as one thing: a file to peek at, and then to read."""

import io
import itertools
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePath
from typing import BinaryIO

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.compression import GZIP, SUFFIXES, Allowance, Compression, compression_of
from prtkq_stream.sources.streams import (
    Cursor,
    Pipe,
    Seekable,
    chunks_of,
    stream_of,
)

Source = Path | str | bytes | BinaryIO

STDIN = "-"
HEAD_BYTES = 64 * 1024


class InputFile:
    def __init__(self, name: str | None, content: Path | Seekable, start: int = 0) -> None:
        self.name = name
        """Its path as given. Bytes and most streams have none."""
        self.content = content
        self.start = start
        self.in_folder = False
        """It was found in a folder or an archive, so the user may not have meant it."""
        self.on_bytes: Callable[[int], None] | None = None
        self.allowance = Allowance()
        self._reported = self._unpacked = 0

    @property
    def origin(self) -> str:
        return {None: "<bytes>", STDIN: "<stdin>"}.get(self.name) or str(self.name)

    @property
    def path(self) -> Path | None:
        """Where it lies on disk, compressed or not."""
        return self.content if isinstance(self.content, Path) else None

    @property
    def folder(self) -> Path | None:
        return self.path.parent if self.path else None

    @property
    def dtd_folder(self) -> Path | Callable[[str], BinaryIO | None] | None:
        """For `Document.folder`."""
        return self.folder

    @property
    def size(self) -> int | None:
        """In bytes, as stored. A pipe has none."""
        if isinstance(self.content, Path):
            return size_of(self.content)
        return None if self.is_pipe else Cursor(self.content, self.start).seek(0, os.SEEK_END)

    @property
    def parent(self) -> str | None:
        """The name of its folder, on disk or in an archive."""
        return str(self.folder) if self.folder else None

    @property
    def plain_name(self) -> PurePath:
        """Its name without folders, or a suffix such as `.gz`."""
        path = PurePath(self.name or "")
        return PurePath(path.stem if path.suffix.lower() in SUFFIXES else path.name)

    @property
    def is_pipe(self) -> bool:
        """If so, only its first MiB can be read twice."""
        return isinstance(self.content, Pipe)

    @property
    def is_compressed(self) -> bool:
        with closing(self._stored_chunks()) as stored:
            return compression_of(next(stored, b"")) is not None

    def open(self) -> BinaryIO:
        """From the start, decompressed, and forward only. A caller's own stream stays open."""
        return stream_of(self._plain_chunks())

    def open_xml(self) -> BinaryIO:
        """As `open`, but leaves gzip to the XML reader, which streams it to any size."""
        return stream_of(self._plain_chunks(but=GZIP))

    def head(self) -> bytes:
        """The first 64 KiB, decompressed."""
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    def beside(self, name: str) -> "InputFile | None":
        """The file of this name in the same folder."""
        if self.folder is None or size_of(self.folder / name) is None:
            return None
        return InputFile(str(self.folder / name), self.folder / name)

    @contextmanager
    def on_disk(self, *side_suffixes: str) -> Iterator[Path]:
        """A real, uncompressed file with those of its side files that exist; if need be, a copy."""
        if self.path and not self.is_compressed:
            yield self.path
            return
        stem, suffix = self.plain_name.stem, self.plain_name.suffix.lower()
        files = {suffix if suffix[1:].isalnum() and len(suffix) < 16 else "": self}
        for side in side_suffixes:
            if file := self.beside(stem + side) or self.beside(stem + side.upper()):
                files[side] = file
        with tempfile.TemporaryDirectory(prefix="prtkq-") as folder:
            copies = [Path(folder, "input" + suffix) for suffix in files]  # never a member's name
            for file, copy in zip(files.values(), copies, strict=True):
                with file.open() as source, copy.open("wb") as target:
                    shutil.copyfileobj(source, target)
            yield copies[0]

    def report_progress(self, position: int) -> None:
        """Each byte counts once, however often it is read."""
        if self.on_bytes and position > self._reported:
            self.on_bytes(position - self._reported)
            self._reported = position

    def report_done(self) -> None:
        if self.on_bytes:
            self.report_progress(self.size or 0)

    def _stored_chunks(self) -> Generator[bytes, None, None]:
        content, position = self.content, 0
        with (
            content.open("rb", buffering=0)
            if isinstance(content, Path)
            else io.BufferedReader(Cursor(content, self.start))
        ) as stream:
            for chunk in chunks_of(stream):
                position += len(chunk)
                self.allowance.earn(position)
                self.report_progress(position)
                yield chunk

    def _plain_chunks(self, but: Compression | None = None) -> Generator[bytes, None, None]:
        with closing(self._stored_chunks()) as stored:
            first = next(stored, b"")
            chunks = itertools.chain([first], stored)
            compression = compression_of(first)
            if compression is None or compression is but:
                yield from chunks
                return
            position = 0
            for chunk in compression.decompressed(chunks, self.origin):
                position += len(chunk)
                if position > self._unpacked:
                    self.allowance.spend(position - self._unpacked, self.origin, compression.name)
                    self._unpacked = position
                yield chunk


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
    return InputFile(name, Pipe(stream))


def size_of(path: Path) -> int | None:
    """None for anything but a regular file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) else None


def unreadable(name: object, error: OSError) -> DocumentError:
    return DocumentError(f"{error.filename or name}: {error.strerror or error}")


def out_of_memory(origin: str) -> DocumentError:
    return DocumentError(f"{origin}: memory ran out while reading it; split it, or allow more")


@contextmanager
def blamed(origin: str) -> Iterator[None]:
    """Make what the system refuses while one input is read the fault of that input alone."""
    try:
        yield
    except OSError as error:
        raise unreadable(origin, error) from None
    except MemoryError:
        raise out_of_memory(origin) from None
