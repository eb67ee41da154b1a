"""From files to documents: which reader each goes to, and under which id."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Dialect, Document
from prtkq_stream.sources.files import STDIN, InputFile, Source, blamed, size_of
from prtkq_stream.sources.head import Head
from prtkq_stream.sources.listing import Listed, Listing, files_at, warn_skipped
from prtkq_stream.sources.metadata import Metadata
from prtkq_stream.sources.ocr.formats import OCR_FORMATS, ocr_format_of
from prtkq_stream.sources.options import DOCUMENT_FORMATS, InputOptions
from prtkq_stream.sources.xml.concatenated import split_documents

Found = Iterator[Document | DocumentError]

_FORMAT_OF_SUFFIX = {".xml": "pxml", ".pxml": "pxml"} | {
    format.suffix: name for name, format in OCR_FORMATS.items() if format.suffix
}
_DETECTION_OPTIONS = (
    *("min_score", "classes", "first_class", "fields", "columns"),
    *("angle_unit", "merge_tiles", "calibration"),
)

_UNWANTED = "another format than --format"

log = logging.getLogger(__name__)


def find_documents(
    sources: Sequence[Source],
    options: InputOptions,
    on_bytes: Callable[[int], None] | None = None,
) -> Found:
    """Every document in `sources`: files, folders, archives, "-" for stdin, bytes or binary files.

    A bad input is yielded as an error, so that the others go in. Consume each document before
    asking for the next. `on_bytes` advances toward `input_size(sources)`.
    """
    try:
        metadata = Metadata(options.meta, options.meta_table, options.encoding)
    except DocumentError as error:
        yield error
        return
    origins: dict[str, str] = {}
    with ExitStack() as cleanup:
        for found in _read_sources(sources, options, cleanup, on_bytes):
            if isinstance(found, DocumentError):
                yield found
            elif found.id in origins:
                yield DocumentError(
                    f"{found.origin}: the id {found.id!r} was already given to "
                    f"{origins[found.id]}; to replace that document, read this input in a run of "
                    "its own"
                )
            else:
                origins[found.id] = found.origin
                yield metadata.applied_to(found)
    metadata.warn_of_mismatches()


@contextmanager
def listed(sources: Sequence[Source]) -> Iterator[list[InputFile | DocumentError]]:
    """The files in `sources`, which can be read until the block ends."""
    with ExitStack() as cleanup:
        yield list(Listing(sources, cleanup))


def input_size(sources: Sequence[Source]) -> int | None:
    """In bytes, as stored. None if a stream is among them."""
    total = 0
    paths: set[str] = set()
    for source in sources:
        if isinstance(source, bytes):
            total += len(source)
        elif source == STDIN or not isinstance(source, str | os.PathLike):
            return None
        else:
            paths.update(files_at(os.fspath(source)))
    for path in paths:
        size = size_of(Path(path))
        if size is None and os.path.exists(path):  # noqa: PTH110 (Path.exists may raise)
            return None
        total += size or 0
    return total


def _read_sources(
    sources: Sequence[Source],
    options: InputOptions,
    cleanup: ExitStack,
    on_bytes: Callable[[int], None] | None,
) -> Found:
    listing = Listing(sources, cleanup, on_bytes)
    files = listing if options.id is None else _for_one_id(list(listing), options)
    found = None
    for found in _read_files(files, options):
        yield found
    if found is None and listing.first_folder:
        yield DocumentError(f"{listing.first_folder}: no documents were found")


def _for_one_id(files: list[InputFile | DocumentError], options: InputOptions) -> Listed:
    """Files of detections can become one map, but those of XML or OCR are a document each."""
    readable = [file for file in files if isinstance(file, InputFile)]
    if len(readable) < 2 or not any(_is_a_document(file, options) for file in readable):
        return files
    refusal = DocumentError(f"--id names one document, but there are {len(readable)} files")
    return [*(error for error in files if isinstance(error, DocumentError)), refusal]


def _is_a_document(file: InputFile, options: InputOptions) -> bool:
    try:
        with blamed(file.origin):
            return _format_of(file, options) in DOCUMENT_FORMATS
    except DocumentError:
        return False  # reading it will report that


def _read_files(files: Listed, options: InputOptions) -> Found:
    """Detections come last and together, since one image may be spread over several files."""
    detections: list[InputFile] = []
    any_documents = False
    for file in files:
        if isinstance(file, DocumentError):
            yield file
            continue
        try:
            with blamed(file.origin):
                format = _format_of(file, options)
                if format is None:
                    detections.append(file)
                    continue
                if format == _UNWANTED:
                    warn_skipped(file.origin, f"it is not in the format {options.format}")
                else:
                    any_documents = True
                    yield from _documents(file, format, options)
        except DocumentError as error:
            yield error
        file.report_done()
    if any_documents:
        _warn_of_unused(options)
    if detections:
        from prtkq_stream.sources.detections.importer import import_detections

        yield from import_detections(detections, options)
    for file in detections:
        file.report_done()


def _format_of(file: InputFile, options: InputOptions) -> str | None:
    """None leaves it to the readers of detections."""
    if options.format and not file.in_folder:
        return options.format if options.format in DOCUMENT_FORMATS else None
    head = Head.of(file.head())
    detected = ocr_format_of(head) or _xml_format_of(head, file, options)
    if options.format is None or (options.format not in DOCUMENT_FORMATS and detected is None):
        return detected
    return options.format if options.format in DOCUMENT_FORMATS and detected else _UNWANTED


def _xml_format_of(head: Head, file: InputFile, options: InputOptions) -> str | None:
    if head.root is None:
        return _FORMAT_OF_SUFFIX.get(file.plain_name.suffix.lower())
    return "pxml"


def _documents(file: InputFile, format: str, options: InputOptions) -> Found:
    id = options.id or file.name
    if id is None:
        raise DocumentError(f"{file.origin}: a document with no file name needs an id")
    dialect = Dialect(options.prob_attribute or "prob", format == "xml", options.score_scale)
    ocr = OCR_FORMATS.get(format)
    is_xml = ocr is None or ocr.is_xml
    content = file.open_xml if is_xml else file.open
    whole = Document(id, file.origin, content, dialect, file.dtd_folder, encoding=options.encoding)
    for part in split_documents(whole) if is_xml else [whole]:
        try:
            yield (
                ocr.read(part, options.score_scale) if ocr and isinstance(part, Document) else part
            )
        except DocumentError as error:
            yield error


def _warn_of_unused(options: InputOptions) -> None:
    given = [name for name in _DETECTION_OPTIONS if getattr(options, name)]
    if flags := " and ".join(
        "--" + name.replace("_", "-").replace("fields", "field") for name in given
    ):
        verb = "applies" if len(given) == 1 else "apply"
        log.warning("%s %s to detections, not to XML or OCR", flags, verb)
