"""Which reader a file goes to."""

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.formats import is_detection_xml
from prtkq_stream.sources.files import InputFile
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.formats import OCR_FORMATS, ocr_format_of
from prtkq_stream.sources.ocr.unread import why_unread
from prtkq_stream.sources.options import DOCUMENT_FORMATS, InputOptions

_FORMAT_OF_SUFFIX = {".xml": "pxml", ".pxml": "pxml"} | {
    format.suffix: name for name, format in OCR_FORMATS.items() if format.suffix
}


class UnwantedError(Exception):
    """Why a file in a folder is skipped. The user may not have meant it, so it is no fault."""


def choose_format(file: InputFile, options: InputOptions) -> str | None:
    """One of DOCUMENT_FORMATS, or None to leave the file to the readers of detections."""
    if options.format is None:
        return _detected(file, options)
    chosen = options.format if options.format in DOCUMENT_FORMATS else None
    if file.in_folder and not _may_be(chosen, file, options):
        raise UnwantedError(f"it is not in the format {options.format}")
    return chosen


def _detected(file: InputFile, options: InputOptions) -> str | None:
    head, suffix = Head.of(file.head()), file.plain_name.suffix.lower()
    if head.root is not None:
        return ocr_format_of(head) or (None if is_detection_xml(head.root, head.text) else "pxml")
    if options.fields or options.columns:  # the user knows it for detections
        return _FORMAT_OF_SUFFIX.get(suffix)
    if format := ocr_format_of(head) or _FORMAT_OF_SUFFIX.get(suffix):
        return format
    if options.format is None and (reason := why_unread(head, suffix)):
        raise UnwantedError(reason) if file.in_folder else DocumentError(f"{file.origin}: {reason}")
    return None


def _may_be(chosen: str | None, file: InputFile, options: InputOptions) -> bool:
    """--format overrules a guess, but does not make markup of a table, or the reverse."""
    detected = _detected(file, options)
    if chosen is None:
        return detected is None
    if detected == chosen:
        return True
    is_markup = Head.of(file.head()).root is not None
    if chosen in ("pxml", "xml") or OCR_FORMATS[chosen].syntax != "text":
        return is_markup or file.plain_name.suffix.lower() in _FORMAT_OF_SUFFIX
    return not is_markup and detected is None
