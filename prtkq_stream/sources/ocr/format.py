"""What each OCR format declares about itself."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.layout import Region

AddPage = Callable[[Region], None]


class OcrFormat(NamedTuple):
    name: str
    """For --format."""
    title: str
    """For messages."""
    recognises: Callable[[Head], bool]
    read: Callable[[Document, float | None, AddPage], None]
    """Given a file and --score-scale, adds its pages. May raise Refusal."""
    syntax: Literal["xml", "html", "text"] = "text"
    """A file of XML may hold several documents."""
    suffix: str | None = None
    """A file with this suffix is in the format, even if its start does not show it."""
