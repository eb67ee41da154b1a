"""The table of OCR and speech formats that are read. Each has a file here."""

from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import OcrFormat
from prtkq_stream.sources.ocr.formats import (
    abbyy,
    alto,
    azure,
    djvu,
    doctr,
    hocr,
    paddleocr,
    page,
    tesseract,
    textract,
    vision,
    whisper,
)

_MODULES = (
    alto,
    hocr,
    page,
    abbyy,
    djvu,
    tesseract,
    textract,
    vision,
    azure,
    doctr,
    paddleocr,
    whisper,
)
OCR_FORMATS: dict[str, OcrFormat] = {module.FORMAT.name: module.FORMAT for module in _MODULES}


def ocr_format_of(head: Head) -> str | None:
    return next((name for name, format in OCR_FORMATS.items() if format.recognises(head)), None)
