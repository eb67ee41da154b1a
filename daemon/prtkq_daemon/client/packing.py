"""Makes a document's XML into a message's value."""

import gzip
import io
from typing import Any

from prtkq_daemon.protocol.message import MAX_DOCUMENT_BYTES
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.compression import GZIP_MAGIC
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.chunks import read_chunks
from prtkq_stream.sources.xml.portable import needs_rewriting, write_portable
from prtkq_stream.sources.xml.refusal import Refusal

# Below this, gzip costs both ends more than the bytes saved are worth.
_WORTH_COMPRESSING = 4096
# More than a record batch adds around one key and value.
_FRAMING_BYTES = 128
_TOO_LARGE = "it is past the limit of 256 MiB for Kafka; split it, or use `prtkq index`"


class _Bounded(io.BytesIO):
    def write(self, data: Any) -> int:
        if self.tell() + len(data) > MAX_DOCUMENT_BYTES:
            raise Refusal(_TOO_LARGE)
        return super().write(data)


def pack(document: Document) -> bytes:
    """As a value that gives the same answers with no DTD, flag or file beside it."""
    xml = _Bounded()
    try:
        if needs_rewriting(document):
            write_portable(document, xml)
        else:
            for chunk in read_chunks(document):
                xml.write(chunk)
    except Refusal as refusal:
        raise DocumentError(f"{document.origin}: {refusal}") from None
    value = xml.getvalue()
    return compress(value) if needs_compressing(value) else value


def needs_compressing(xml: bytes) -> bool:
    return len(xml) >= _WORTH_COMPRESSING and not xml.startswith(GZIP_MAGIC)


def compress(xml: bytes) -> bytes:
    if len(xml) > MAX_DOCUMENT_BYTES:
        raise DocumentError(_TOO_LARGE)
    return gzip.compress(xml, compresslevel=4, mtime=0)


def check_message_size(key: bytes, value: bytes, topic: str, limit: int) -> None:
    if len(key) + len(value) + _FRAMING_BYTES > limit:
        raise DocumentError(
            f"its message would have {len(value):,} bytes, and {topic} takes {limit:,} at most; "
            "split it, or raise that topic's max.message.bytes"
        )
