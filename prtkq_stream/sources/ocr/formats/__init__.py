"""The table of OCR and speech formats that are read. Each is the FORMAT of a module here."""

from importlib import import_module

from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.format import OcrFormat

_MODULES = (
    *("alto", "hocr", "page", "abbyy", "djvu", "tesseract"),
    *("textract", "vision", "azure", "doctr", "paddleocr", "whisper"),
)
OCR_FORMATS: dict[str, OcrFormat] = {
    format.name: format for format in (import_module(f"{__name__}.{m}").FORMAT for m in _MODULES)
}


def ocr_format_of(head: Head) -> str | None:
    return next((name for name, format in OCR_FORMATS.items() if format.recognises(head)), None)
