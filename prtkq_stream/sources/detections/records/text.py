"""A table's or JSON file's bytes as text."""

import codecs
from collections.abc import Iterator

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.files import InputFile

CHUNK_BYTES = 2 * 2**20
_END_OF_FILE = "\x1a"  # as DOS tools mark it

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def text_chunks(file: InputFile, encoding: str | None) -> Iterator[str]:
    """The file piece by piece, with every line ending as a line feed."""
    with file.open() as stream:
        data = stream.read(CHUNK_BYTES)
        encoding = _encoding_of(data, encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
        line, held = 1, ""
        while data:
            following = stream.read(CHUNK_BYTES)
            try:
                text = held + decoder.decode(data, final=not following)
            except UnicodeDecodeError as error:
                raise _undecodable(file.origin, line, encoding, error) from None
            except UnicodeError as error:
                raise DocumentError(f"{file.origin}: not valid {encoding} ({error})") from None
            held = "\r" if following and text.endswith("\r") else ""
            text = _tidy(text.removesuffix(held))
            line += text.count("\n")
            yield text if following else text.removesuffix(_END_OF_FILE)
            data = following


def preview(head: bytes, encoding: str | None) -> str:
    """Enough of the text to tell its format, whatever the code page."""
    try:
        text = head.decode(_encoding_of(head, encoding), "replace")
    except UnicodeError:
        text = head.decode("latin-1")
    return _tidy(text).removesuffix(_END_OF_FILE)


def _undecodable(origin: str, line: int, encoding: str, error: UnicodeDecodeError) -> DocumentError:
    line += _tidy(error.object[: error.start].decode(encoding, "replace")).count("\n")
    return DocumentError(
        f"{origin}:{line}: the byte 0x{error.object[error.start]:02x} is not valid {encoding}; "
        "name the file's encoding, such as --encoding cp1252"
    )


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
    text = text.replace("\ufeff", "")  # files joined with cat have marks in the middle
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
