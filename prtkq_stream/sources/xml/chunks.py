"""A document's bytes as a series of chunks: opened, gunzipped and held to their size limit."""

import gzip
import io
import zlib
from collections.abc import Generator, Iterator
from typing import BinaryIO

from prtkq_stream.sources.compression import GZIP_MAGIC
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.streams import ChunkStream, chunks_of
from prtkq_stream.sources.xml.refusal import Refusal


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
    chunks = chunks_of(stream)
    head = take(chunks, len(GZIP_MAGIC))
    if not head.startswith(GZIP_MAGIC):
        return prepend(head, chunks)
    inflated = gzip.GzipFile(fileobj=io.BufferedReader(ChunkStream(prepend(head, chunks))))
    return chunks_of(inflated)


def _amount(size: int) -> str:
    return f"{size:,} bytes" if size % 2**20 else f"{size // 2**20:,} MiB"
