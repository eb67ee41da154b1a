"""The table of OCR formats."""

from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.alto import ALTO
from prtkq_stream.sources.ocr.hocr import HOCR

OCR_FORMATS = {format.name: format for format in (ALTO, HOCR)}


def ocr_format_of(head: Head) -> str | None:
    return next((name for name, format in OCR_FORMATS.items() if format.recognises(head)), None)
