"""A value on the documents topic as a document: XML as it is, or one image's detections."""

import codecs
import json
import zlib
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from prtkq_daemon.protocol.encoding import JSON, Encoding, encoding_of
from prtkq_daemon.protocol.message import MAX_DOCUMENT_BYTES
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.compression import GZIP_MAGIC
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.chunks import read_chunks
from prtkq_stream.sources.xml.refusal import Refusal

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

# Lower than for XML, which is streamed: these are decoded whole, into many times their size.
MAX_DETECTIONS_BYTES = 128 * 2**20
_HEAD_BYTES = 256


def document_in(id: str, value: bytes, calibration: "Calibration | None") -> Document:
    document = Document(id, id, value, max_bytes=MAX_DOCUMENT_BYTES)
    if value.startswith(b"<") or not (encoding := _encoding(value)):
        return document
    # A worker that only meets XML never loads numpy.
    from prtkq_stream.sources.detections.message import document_of_message

    members = _members(replace(document, max_bytes=MAX_DETECTIONS_BYTES), encoding)
    return document_of_message(id, id, members, calibration)


def _encoding(value: bytes) -> Encoding | None:
    """None for XML, and for what is nothing known: the XML reader says best what is wrong."""
    head = value[:_HEAD_BYTES]
    if head.startswith(GZIP_MAGIC):
        try:
            head = zlib.decompressobj(wbits=31).decompress(value[: 2**16], _HEAD_BYTES)
        except zlib.error:
            return None
    encoding = encoding_of(head)
    is_json = head.removeprefix(codecs.BOM_UTF8).lstrip().startswith((b"{", b"["))
    return encoding if is_json or encoding is not JSON else None


def _members(document: Document, encoding: Encoding) -> dict[str, Any]:
    try:
        members = _decoded(b"".join(read_chunks(document)), encoding)
    except Refusal as refusal:
        raise DocumentError(f"{document.origin}: {refusal}") from None
    except (ValueError, OverflowError, RecursionError) as error:
        cause = str(error) or "it is malformed"
        raise DocumentError(f"{document.origin}: not valid {encoding.name}: {cause}") from None
    if not isinstance(members, dict):
        raise DocumentError(
            f'{document.origin}: the message must be an object, such as {{"detections": [...]}}'
        )
    return members


def _decoded(value: bytes, encoding: Encoding) -> object:
    try:
        return encoding.decode(value)
    except ValueError:
        if encoding is not JSON:
            raise
        # Python's producers write NaN, which is better refused later, by its record's number.
        return json.loads(value)
