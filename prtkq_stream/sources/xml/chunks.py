"""A document's bytes as a series of chunks: opened, gunzipped and held to their size limit."""

import gzip
import io
import zlib
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, BinaryIO

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.files import GZIP_MAGIC
from prtkq_stream.sources.xml.refusal import Refusal

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

CHUNK_BYTES = 64 * 1024


class ChunkStream(io.RawIOBase):
    """Chunks as a binary file. It never seeks, so the chunks may come from a pipe."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._unread = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer)
        unread = self._unread or memoryview(next(self._chunks, b""))
        size = min(len(target), len(unread))
        target[:size] = unread[:size]
        self._unread = unread[size:]
        return size


def take(chunks: Iterator[bytes], size: int, head: bytes = b"") -> bytes:
    """`head` and as many chunks as bring it to `size` bytes, or all there are."""
    while len(head) < size and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head


def prepend(head: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
    if head:
        yield head
    yield from chunks


def read_chunks(document: Document) -> Generator[bytes, None, None]:
    """Yield the decompressed bytes. Closing the generator closes the file."""
    content, limit = document.content, document.max_bytes
    size = 0
    try:
        with io.BytesIO(content) if isinstance(content, bytes) else content() as stream:
            for chunk in _decompressed(stream):
                size += len(chunk)
                if limit is not None and size > limit:
                    raise Refusal(f"the document is past the limit of {_amount(limit)}")
                yield chunk
    except EOFError:
        raise Refusal("the gzip data is truncated") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise Refusal(f"the gzip data is damaged: {error}") from None
    except OSError as error:
        raise Refusal(f"cannot be read: {error.strerror or error}") from None


def _decompressed(stream: BinaryIO) -> Iterator[bytes]:
    chunks = iter(lambda: stream.read(CHUNK_BYTES), b"")
    head = take(chunks, len(GZIP_MAGIC))
    if not head.startswith(GZIP_MAGIC):
        return prepend(head, chunks)
    inflated = gzip.GzipFile(fileobj=io.BufferedReader(ChunkStream(prepend(head, chunks))))
    return iter(lambda: inflated.read(CHUNK_BYTES), b"")


def _amount(size: int) -> str:
    return f"{size:,} bytes" if size % 2**20 else f"{size // 2**20:,} MiB"
