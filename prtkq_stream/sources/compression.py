"""gzip, bz2, xz and zstd: telling them by their first bytes, and undoing them within a limit."""

import gzip
import io
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.streams import CHUNK_BYTES, ChunkStream, chunks_of

GZIP_MAGIC = b"\x1f\x8b"
SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd")

# Real data shrinks 4-fold to 30-fold.
_MAX_EXPANSION = 100
_ALWAYS_ALLOWED_BYTES = 16 * 2**20


class Allowance:
    """The guard against bombs. One file on disk has one, for all the layers inside it."""

    def __init__(self) -> None:
        self._stored = 0
        self._unpacked = 0

    def earn(self, stored_bytes: int) -> None:
        """Note that the file has at least this size."""
        self._stored = max(self._stored, stored_bytes)

    def spend(self, size: int, origin: str, kind: str) -> None:
        if self._unpacked + size > max(_ALWAYS_ALLOWED_BYTES, _MAX_EXPANSION * self._stored):
            raise DocumentError(
                f"{origin}: the {kind} data expands more than {_MAX_EXPANSION}-fold; "
                "if it is genuine, decompress it first"
            )
        self._unpacked += size


class Compression(NamedTuple):
    name: str
    magic: re.Pattern[bytes]
    undo: Callable[[Iterator[bytes]], Iterator[bytes]]

    def decompressed(self, chunks: Iterator[bytes], origin: str) -> Iterator[bytes]:
        try:
            yield from self.undo(chunks)
        except (_DamageError, gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise DocumentError(f"{origin}: damaged {self.name} data ({error})") from None


class _DamageError(Exception):
    pass


def _gzip(chunks: Iterator[bytes]) -> Iterator[bytes]:
    return chunks_of(gzip.GzipFile(fileobj=io.BufferedReader(ChunkStream(chunks))))


def _bz2(chunks: Iterator[bytes]) -> Iterator[bytes]:
    import bz2

    return _frames(chunks, bz2.BZ2Decompressor, OSError)


def _xz(chunks: Iterator[bytes]) -> Iterator[bytes]:
    import lzma

    return _frames(chunks, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), lzma.LZMAError)


def _zstd(chunks: Iterator[bytes]) -> Iterator[bytes]:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    return _frames(chunks, zstd.ZstdDecompressor, zstd.ZstdError)


def _frames(
    chunks: Iterator[bytes], new_decompressor: Callable[[], Any], damage: type[Exception]
) -> Iterator[bytes]:
    """The library's own files take a damaged later frame for the end, and say nothing."""
    decompressor = new_decompressor()
    while True:
        data = b""
        if decompressor.eof:
            data = decompressor.unused_data.lstrip(b"\0")  # padding
            if not (data := data or next(filter(None, (c.lstrip(b"\0") for c in chunks)), b"")):
                return
            decompressor = new_decompressor()
        elif decompressor.needs_input and not (data := next(chunks, b"")):
            raise _DamageError("it is cut short")
        try:
            plain = decompressor.decompress(data, CHUNK_BYTES)
        except damage as error:
            raise _DamageError(error) from None
        yield plain


GZIP = Compression("gzip", re.compile(GZIP_MAGIC), _gzip)
BZ2 = Compression("bz2", re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"), _bz2)
XZ = Compression("xz", re.compile(rb"\xfd7zXZ\0"), _xz)
ZSTD = Compression("zstd", re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"), _zstd)


def compression_of(start: bytes) -> Compression | None:
    return next((each for each in (GZIP, BZ2, XZ, ZSTD) if each.magic.match(start)), None)
