"""OCR output as pages, blocks, lines and words, each word as likely as its confidence."""

from prtkq_stream.sources.ocr.alto import read_alto
from prtkq_stream.sources.ocr.hocr import read_hocr

__all__ = ["read_alto", "read_hocr"]
