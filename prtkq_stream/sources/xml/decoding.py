"""Turns any encoding into UTF-8, so that nothing downstream trusts a declaration.

The strongest evidence wins: a byte-order mark or UTF-16's zeros, then the user's word, then the
declaration (unless the bytes are plainly UTF-8), and UTF-8 when there is none of these.
"""

import codecs
import logging
import re
from collections.abc import Iterator
from contextlib import closing

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.chunks import prepend, read_chunks, take
from prtkq_stream.sources.xml.refusal import ENCODING_REMEDY, NOT_UTF8, Refusal

logger = logging.getLogger(__name__)

XML_DECLARATION = re.compile(rb"""\s*<\?xml\s[^>]*?encoding\s*=\s*["']\s*([^"'\s>]{1,40})""")
_EVIDENCE_BYTES = 4096
_WIDE_ENCODINGS = [
    (re.compile(rb"\xff\xfe\0\0|[\t-~]\0\0\0"), "utf-32-le"),
    (re.compile(rb"\0\0\xfe\xff|\0\0\0[\t-~]"), "utf-32-be"),
    (re.compile(rb"\xff\xfe|[\t-~]\0"), "utf-16-le"),
    (re.compile(rb"\xfe\xff|\0[\t-~]"), "utf-16-be"),
]
# Files that declare the first are written, as often as not, in the second, which extends it.
_SUPERSETS = {
    "ascii": "utf-8",
    "iso8859-1": "cp1252",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
}
_SEVEN_BIT = ("iso2022", "utf-7", "hz")
_NON_ASCII = re.compile(rb"[\x80-\xff]")
_WESTERN = re.compile("[\u00a0-\u017f\u2000-\u20cf]+")


def _keep_c1_controls(error: UnicodeError) -> tuple[str, int]:
    """The five bytes that cp1252 leaves out are still valid in the Latin-1 it stands in for."""
    assert isinstance(error, UnicodeDecodeError)
    return chr(error.object[error.start]), error.start + 1


codecs.register_error("prtkq-c1", _keep_c1_controls)


def wide_encoding(head: bytes) -> str | None:
    """Which of UTF-16 and UTF-32 text starting with these four bytes is in, if either."""
    return next((name for start, name in _WIDE_ENCODINGS if start.match(head)), None)


def to_utf8(
    chunks: Iterator[bytes], document: Document, declaration: re.Pattern[bytes] = XML_DECLARATION
) -> Iterator[bytes]:
    """Yield the same text in UTF-8, with no byte-order mark. UTF-8 itself passes unchecked."""
    head = take(chunks, _EVIDENCE_BYTES)
    chunks = prepend(head, chunks)
    if wide := wide_encoding(head):
        chunks = _transcoded(chunks, wide)
    elif head.startswith(codecs.BOM_UTF8):
        pass
    elif document.encoding:
        chunks = _transcoded(chunks, _codec(document.encoding))
    elif declared := declaration.match(head, 0, _EVIDENCE_BYTES):
        chunks = _as_declared(chunks, declared[1].decode("ascii", "replace"), document.origin)
    head = take(chunks, len(codecs.BOM_UTF8))
    yield from prepend(head.removeprefix(codecs.BOM_UTF8), chunks)


def read_text(document: Document) -> str:
    """All of a file that is not markup, with every line ending as a line feed."""
    data = bytearray()
    try:
        with closing(read_chunks(document)) as chunks:
            for chunk in to_utf8(chunks, document):
                data += chunk
        text = data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Refusal(NOT_UTF8).located(document.origin, line) from None
    except Refusal as refusal:
        raise refusal.located(document.origin, data.count(b"\n") + 1) from None
    # Files joined with cat have marks in the middle; DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _codec(label: str) -> str:
    try:
        b"<".decode(label, "ignore")  # unlike lookup, this turns down base64, zlib and the like
    except (LookupError, ValueError):
        raise Refusal(f"unknown encoding {label!r}; {ENCODING_REMEDY}") from None
    return codecs.lookup(label).name


def _transcoded(chunks: Iterator[bytes], codec: str, errors: str = "strict") -> Iterator[bytes]:
    if codec == "utf-8":
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(codec)(errors)
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):  # pass on the good part, to reach the right line
            yield error.object[: error.start].decode(codec, "ignore").encode(errors="ignore")
        raise Refusal(f"the bytes are not valid {codec}; {ENCODING_REMEDY}") from None


def _as_declared(chunks: Iterator[bytes], label: str, origin: str) -> Iterator[bytes]:
    """Follow the declaration, checking it against the first bytes that are not ASCII."""
    codec = _codec(label)
    codec = _SUPERSETS.get(codec, codec)
    if codec == "utf-8" or b"<?xml".decode(codec, "ignore") != "<?xml":
        yield from chunks  # we could read the declaration, so it is not in UTF-16 or EBCDIC
        return
    if not codec.startswith(_SEVEN_BIT):
        sample = b""
        for chunk in chunks:
            if not chunk.isascii() and (first := _NON_ASCII.search(chunk)):
                yield chunk[: first.start()]
                sample = take(chunks, _EVIDENCE_BYTES, chunk[first.start() :])
                break
            yield chunk
        if _is_really_utf8(sample[:_EVIDENCE_BYTES], label):
            logger.warning("%s: declared as %s, but is UTF-8 and was read as such", origin, label)
            codec = "utf-8"
        chunks = prepend(sample, chunks)
    yield from _transcoded(chunks, codec, "prtkq-c1" if codec == "cp1252" else "strict")


def _is_really_utf8(sample: bytes, label: str) -> bool:
    try:
        text, _ = codecs.utf_8_decode(sample, "strict", False)
    except UnicodeDecodeError:
        return False
    letters = "".join(letter for letter in text if not letter.isascii())
    if not letters:
        return False
    # A letter or two of a legacy encoding can be valid UTF-8 by chance, but seldom these.
    if len(letters) > 2 or (_WESTERN.fullmatch(letters) and not _is_multibyte(label)):
        return True
    raise Refusal(
        f"declared as {label}, but it may be UTF-8, in which it has {letters!r}; "
        f"say which with --encoding {label} or --encoding utf-8"
    )


def _is_multibyte(label: str) -> bool:
    return len("é".encode().decode(label, "replace")) == 1
