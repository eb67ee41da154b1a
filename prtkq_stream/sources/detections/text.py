"""A table's or JSON file's bytes as text."""

import codecs
from typing import BinaryIO

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.files import GZIP_MAGIC, InputFile, gunzipping

# These files are held in memory, so a gzip bomb has to be stopped. Real ones shrink about 4-fold.
_MAX_EXPANSION = 100
_ALWAYS_ALLOWED_BYTES = 16 * 2**20

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(file: InputFile, encoding: str | None) -> str:
    """The whole file, with every line ending as a line feed."""
    with file.open() as stream:
        compressed = stream.read(2) == GZIP_MAGIC
        stream.seek(0)
        data = _decompress(stream, file.origin) if compressed else stream.read()
    encoding = _encoding_of(data, encoding)
    try:
        return _tidy(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = _tidy(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise DocumentError(
            f"{file.origin}:{line}: the byte 0x{data[error.start]:02x} is not valid {encoding}; "
            "name the file's encoding, such as --encoding cp1252"
        ) from None


def preview(head: bytes, encoding: str | None) -> str:
    """Enough of the text to tell its format, whatever the code page."""
    return _tidy(head.decode(_encoding_of(head, encoding), "replace"))


def _encoding_of(data: bytes, given: str | None) -> str:
    # A mark outranks --encoding, which is given once for a whole run of files.
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if given:
        return given
    even, odd = data[0:256:2], data[1:256:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _tidy(text: str) -> str:
    # Files joined with cat have marks in the middle; DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _decompress(stream: BinaryIO, origin: str) -> bytes:
    data = bytearray()
    with gunzipping(stream, origin) as unzipped:
        while chunk := unzipped.read(2**20):
            data += chunk
            if len(data) > max(_ALWAYS_ALLOWED_BYTES, _MAX_EXPANSION * stream.tell()):
                raise DocumentError(
                    f"{origin}: the gzip data expands more than {_MAX_EXPANSION}-fold; "
                    "if it is genuine, decompress it first"
                )
    return bytes(data)
