"""zip and tar files as folders.

A member's path is only ever a name. A zip's members are read in place. A compressed tar can only
be read from its start, so the members of any tar are copied once, end to end, to a nameless file.
"""

import copy
import io
import lzma
import posixpath
import shutil
import struct
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from functools import partial
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple, Self

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.compression import BZ2, XZ, ZSTD
from prtkq_stream.sources.files import STDIN, InputFile
from prtkq_stream.sources.folders import Skipped, is_companion, is_data
from prtkq_stream.sources.streams import CHUNK_BYTES, Cursor, Reopened, chunks_of

_MEMORY_BYTES = 256 * 1024
# zipfile lacks two of these methods, and decompresses the first without a bound.
_ZIP_METHODS = {12: BZ2, 93: ZSTD, 95: XZ}
_ZIP_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error),
    *(EOFError, ValueError, OverflowError),
)
_OFFICE_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml"}


class _Entry(NamedTuple):
    size: int
    read: Callable[[], Iterator[bytes]]


class Archive:
    def __init__(self, file: InputFile, kind: str, skipped: Skipped) -> None:
        """`kind` is zip or tar. A DocumentError means that nothing of it can be read."""
        self.file = file
        self.errors: list[DocumentError] = []
        self.entries: dict[str, _Entry] = {}
        self._skipped = skipped
        self._data: dict[str, None] = {}
        self._on_bytes, file.on_bytes = file.on_bytes, None  # its members take the time
        try:
            self._list_zip() if kind == "zip" else self._list_tar()
        except (tarfile.TarError, NotImplementedError, RecursionError, *_ZIP_DAMAGE) as error:
            raise DocumentError(f"{file.origin}: damaged {kind} data ({error})") from None
        finally:
            file.on_bytes = self._on_bytes
        self._total, self._done = sum(self.entries[path].size for path in self._data), 0

    def members(self) -> list["Member"]:
        """Those that may be data, in the order that a folder would have."""
        members = [Member(self, path) for path in sorted(self._data, key=lambda p: p.split("/"))]
        for member in members:
            member.on_bytes = self._advance if self._on_bytes else None
        return members

    def name_of(self, path: str) -> str:
        return path if self.file.name in (None, STDIN) else f"{self.file.name}/{path}"

    def _advance(self, size: int) -> None:
        self._done += size
        self.file.report_progress((self.file.size or 0) * self._done // self._total)

    def _wanted(self, name: str) -> str | None:
        """The member's path, unless it is of no use."""
        path = _tidy(name)
        if path in self._data:
            self._skipped(self.name_of(path), "a later member has the same name")
        elif is_data(path, lambda reason: self._skipped(self.name_of(path), reason)):
            self._data[path] = None
        elif not is_companion(path):
            return None
        return path

    def _spool(self) -> IO[bytes]:
        spool = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, spool.close)  # members outlive the listing
        return spool

    def _seekable(self) -> Cursor:
        file = self.file
        if file.is_pipe or file.is_compressed or isinstance(file, Member):
            spool = self._spool()
            with file.open() as stream:
                shutil.copyfileobj(stream, spool)
            return Cursor(spool)
        file.allowance.earn(file.size or 0)
        content = file.content
        return Cursor(Reopened(content) if isinstance(content, Path) else content, file.start)

    def _list_zip(self) -> None:
        zipped = zipfile.ZipFile(io.BufferedReader(self._seekable()))
        if _OFFICE_PARTS.intersection(zipped.namelist()):
            raise DocumentError(f"{self.file.origin}: it is an office document; save it as CSV")
        for info in zipped.infolist():
            if info.filename.endswith(("/", "\\")) or not (path := self._wanted(info.filename)):
                continue
            try:
                self.file.allowance.spend(info.file_size, self.name_of(path), "zip")
            except DocumentError as error:
                self.errors.append(error)
                self._data.pop(path, None)
            else:
                read = partial(_unzipped, zipped, info, self.name_of(path))
                self.entries[path] = _Entry(info.file_size, read)

    def _list_tar(self) -> None:
        spool = self._spool()
        with (
            self.file.open() as stream,
            tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictHeader) as tar,
        ):
            for info in tar:
                if not info.isdir() and (path := self._wanted(info.name)):
                    self._add_from_tar(path, info, tar, spool)
            if any(chunk.strip(b"\0") for chunk in chunks_of(stream)):  # checksums come last
                raise tarfile.ReadError("more follows its end")

    def _add_from_tar(
        self, path: str, info: tarfile.TarInfo, tar: tarfile.TarFile, spool: IO[bytes]
    ) -> None:
        if info.islnk() and (target := self.entries.get(_tidy(info.linkname))):
            self.file.allowance.spend(target.size, self.file.origin, "tar")
            self.entries[path] = target
        elif info.isreg() and (source := tar.extractfile(info)):
            if info.issparse():
                self.file.allowance.spend(info.size, self.file.origin, "tar")
            start = spool.tell()
            shutil.copyfileobj(source, spool)
            self.entries[path] = _Entry(info.size, partial(_stretch, spool, start, info.size))
        else:
            self._skipped(self.name_of(path), "it is not a regular file")
            self._data.pop(path, None)


class Member(InputFile):
    def __init__(self, archive: Archive, path: str) -> None:
        super().__init__(archive.name_of(path), io.BytesIO())
        self.in_folder = True
        self.allowance = archive.file.allowance
        self.inner_path = path
        self._archive = archive
        self._entry = archive.entries[path]

    @property
    def size(self) -> int:
        return self._entry.size

    @property
    def parent(self) -> str:
        return posixpath.dirname(f"{self._archive.file.origin}/{self.inner_path}")

    @property
    def dtd_folder(self) -> Callable[[str], BinaryIO | None]:
        return lambda name: file.open() if (file := self.beside(name)) else None

    def open_xml(self) -> BinaryIO:
        return self.open()

    def beside(self, name: str) -> "Member | None":
        path = posixpath.join(posixpath.dirname(self.inner_path), name)
        return Member(self._archive, path) if path in self._archive.entries else None

    def _stored_chunks(self) -> Generator[bytes, None, None]:
        position = 0
        for chunk in self._entry.read():
            position += len(chunk)
            self.report_progress(position)
            yield chunk


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a missing or damaged header for the end, and says nothing."""

    @classmethod
    def fromtarfile(cls, tarfile_: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(tarfile_)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(f"it is cut short, or has a bad header: {error}") from None


def _tidy(name: str) -> str:
    return "/".join(part for part in name.replace("\\", "/").split("/") if part not in ("", "."))


def _stretch(spool: IO[bytes], start: int, size: int) -> Iterator[bytes]:
    for position in range(start, start + size, CHUNK_BYTES):
        spool.seek(position)
        yield spool.read(min(CHUNK_BYTES, start + size - position))


def _unzipped(zipped: zipfile.ZipFile, info: zipfile.ZipInfo, origin: str) -> Iterator[bytes]:
    if info.flag_bits & 1:
        raise DocumentError(f"{origin}: it is encrypted; unpack the archive first")
    size = checksum = 0
    try:
        for chunk in filter(None, _zip_chunks(zipped, info, origin)):
            size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
            if size > info.file_size:
                break
            yield chunk
        if (size, checksum) != (info.file_size, info.CRC):
            raise zipfile.BadZipFile("its size or checksum is wrong")
    except NotImplementedError:
        raise DocumentError(
            f"{origin}: it is compressed in a way that cannot be read; unpack the archive first"
        ) from None
    except _ZIP_DAMAGE as error:
        raise DocumentError(f"{origin}: damaged zip data ({error})") from None


def _zip_chunks(zipped: zipfile.ZipFile, info: zipfile.ZipInfo, origin: str) -> Iterator[bytes]:
    if compression := _ZIP_METHODS.get(info.compress_type):
        info = copy.copy(info)
        info.compress_type, info.file_size = zipfile.ZIP_STORED, info.compress_size
        del info.CRC  # it is that of the plain bytes
    with zipped.open(info) as stream:
        chunks = chunks_of(stream)
        yield from compression.decompressed(chunks, origin) if compression else chunks
