"""From what the user named to documents, each with its id and metadata."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.choice import UnwantedError, choose_format
from prtkq_stream.sources.document import Dialect, Document
from prtkq_stream.sources.files import STDIN, InputFile, Source, blamed, size_of
from prtkq_stream.sources.listing import Listed, Listing, files_at, warn_skipped
from prtkq_stream.sources.metadata import Metadata
from prtkq_stream.sources.ocr.formats import OCR_FORMATS
from prtkq_stream.sources.ocr.importer import OcrImporter
from prtkq_stream.sources.options import InputOptions
from prtkq_stream.sources.xml.concatenated import split_documents

Found = Iterator[Document | DocumentError]

_DETECTION_FLAGS = {
    "min_score": "--min-score",
    "classes": "--classes",
    "fields": "--field",
    "columns": "--columns",
    "angle_unit": "--angle-unit",
    "image_size": "--image-size",
    "merge_tiles": "--merge-tiles",
    "calibration": "--calibration",
}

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
    files: Listed = (file for file in listing if not _is_the_table(file, options))
    if options.id is not None:
        files = _for_one_id(list(files), options)
    found = None
    for found in _Reading(options).of(files):
        yield found
    if found is None and listing.first_folder:
        yield DocumentError(f"{listing.first_folder}: no documents were found")


def _is_the_table(file: InputFile | DocumentError, options: InputOptions) -> bool:
    if options.meta_table is None or isinstance(file, DocumentError) or not file.in_folder:
        return False
    return file.path is not None and file.path.resolve() == Path(options.meta_table).resolve()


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
            return choose_format(file, options) is not None
    except (DocumentError, UnwantedError):
        return False  # reading it will report that


class _Reading:
    """Detections come last and together, since one image may be spread over several files."""

    def __init__(self, options: InputOptions) -> None:
        self._options = options
        self._ocr = OcrImporter(options.score_scale)
        self._detections: list[InputFile] = []
        self._any_documents = False

    def of(self, files: Listed) -> Found:
        for file in files:
            yield from [file] if isinstance(file, DocumentError) else self._read_or_defer(file)
        self._ocr.warn()
        if self._any_documents:
            _warn_of_unused(self._options)
        if self._detections:
            from prtkq_stream.sources.detections.importer import import_detections

            yield from import_detections(self._detections, self._options)
        for file in self._detections:
            file.report_done()

    def _read_or_defer(self, file: InputFile) -> Found:
        try:
            with blamed(file.origin):
                format = choose_format(file, self._options)
                if format is None:
                    self._detections.append(file)
                    return
                self._any_documents = True
                yield from self._documents(file, format)
        except UnwantedError as reason:
            warn_skipped(file.origin, str(reason))
        except DocumentError as error:
            yield error
        file.report_done()

    def _documents(self, file: InputFile, format: str) -> Found:
        options, ocr = self._options, OCR_FORMATS.get(format)
        id = options.id or file.name
        if id is None:
            raise DocumentError(f"{file.origin}: a document with no file name needs an id")
        dialect = Dialect(options.prob_attribute or "prob", format == "xml", options.score_scale)
        syntax = ocr.syntax if ocr else "xml"
        content = file.open if syntax == "text" else file.open_xml
        whole = Document(id, file.origin, content, dialect, file.dtd_folder, None, options.encoding)
        for part in split_documents(whole) if syntax == "xml" else [whole]:
            try:
                yield self._ocr.read(ocr, part) if ocr and isinstance(part, Document) else part
            except DocumentError as error:
                yield error


def _warn_of_unused(options: InputOptions) -> None:
    flags = [flag for name, flag in _DETECTION_FLAGS.items() if getattr(options, name)]
    if flags:
        verb = "applies" if len(flags) == 1 else "apply"
        log.warning("%s %s to detections, not to XML or OCR", " and ".join(flags), verb)
