"""What each OCR format declares about itself."""

from collections.abc import Callable
from typing import NamedTuple

from prtkq_stream.sources.document import Document
from prtkq_stream.sources.head import Head


class OcrFormat(NamedTuple):
    name: str
    """For --format."""
    recognises: Callable[[Head], bool]
    read: Callable[[Document, float | None], Document]
    """The probabilistic XML that a file becomes, given the score of a certain word if known."""
    suffix: str | None = None
    """Markup with this suffix is in the format, even if its start does not show it."""
    is_xml: bool = True
    """If so, one file may hold several documents."""
