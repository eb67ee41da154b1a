"""From what the user named to documents: which files, in which format, under which ids."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Dialect, Document
from prtkq_stream.sources.files import STDIN, InputFile, Source, as_file, size_of, unreadable
from prtkq_stream.sources.folders import walk
from prtkq_stream.sources.options import XML_FORMATS, InputOptions
from prtkq_stream.sources.xml.concatenated import split_documents
from prtkq_stream.sources.xml.sniff import xml_format

Found = Iterator[Document | DocumentError]

_FORMAT_OF_SUFFIX = {".xml": "pxml", ".pxml": "pxml", ".alto": "alto", ".hocr": "hocr"}

log = logging.getLogger(__name__)


def find_documents(
    sources: Sequence[Source],
    options: InputOptions,
    on_bytes: Callable[[int], None] | None = None,
) -> Found:
    """Every document in `sources`: files, folders, "-" for stdin, bytes or binary files.

    A bad input is yielded as an error, so that the others go in. Consume each document before
    asking for the next. `on_bytes` advances toward `input_size(sources)`.
    """
    origins: dict[str, str] = {}
    found = None
    for found in _read_sources(sources, options, on_bytes):
        if isinstance(found, DocumentError):
            yield found
        elif found.id in origins:
            yield DocumentError(
                f"{found.origin}: the id {found.id!r} was already given to {origins[found.id]}; "
                "to replace that document, read this input in a run of its own"
            )
        else:
            origins[found.id] = found.origin
            yield found
    if found is None and any(map(_is_folder, sources)):
        yield DocumentError(f"{sources[0]!s}: no documents were found")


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


def files_at(path: str) -> list[str]:
    """The path itself, or a folder's files, with no word of what is passed over."""
    if not _is_folder(path):
        return [path]
    return [member for member in walk(path, lambda path, reason: None) if isinstance(member, str)]


def _read_sources(
    sources: Sequence[Source], options: InputOptions, on_bytes: Callable[[int], None] | None
) -> Found:
    with ExitStack() as cleanup:
        files: list[InputFile] = []
        for file in _list_files(sources, cleanup):
            if isinstance(file, DocumentError):
                yield file
            else:
                file.on_bytes = on_bytes
                files.append(file)
        if options.id is not None and len(files) > 1:
            yield DocumentError(f"--id names one document, but there are {len(files)} files")
            return
        others: list[InputFile] = []
        found = None
        for file in files:
            for found in _read_xml_or_defer(file, options, others):
                yield found
        if found is not None and (options.min_score or options.classes):
            log.warning("--min-score and --classes apply to detections, not to XML or OCR")
        if others:
            from prtkq_stream.sources.detections.importer import import_detections

            yield from import_detections(others, options)
        for file in files:
            file.report_done()


def _list_files(
    sources: Sequence[Source], cleanup: ExitStack
) -> Iterator[InputFile | DocumentError]:
    listed: set[str] = set()
    for source in sources:
        in_folder = _is_folder(source)
        members: Sequence[Source | OSError] = [source]
        if in_folder and isinstance(source, str | os.PathLike):
            members = list(walk(os.fspath(source), _warn_skipped))
            if not members:
                yield DocumentError(f"{source}: the folder holds no data files")
        for member in members:
            if isinstance(member, OSError):
                yield unreadable(member.filename, member)
                continue
            if isinstance(member, str | os.PathLike):
                if os.fspath(member) in listed:
                    continue
                listed.add(os.fspath(member))
            try:
                file = as_file(member, cleanup)
            except OSError as error:
                yield unreadable(getattr(member, "name", member), error)
            else:
                file.in_folder = in_folder
                yield file


def _read_xml_or_defer(file: InputFile, options: InputOptions, others: list[InputFile]) -> Found:
    """Detections wait in `others`, since one image may be spread over several files."""
    try:
        detected = xml_format(file.head()) or _FORMAT_OF_SUFFIX.get(file.plain_name.suffix.lower())
        chosen = options.format or detected
        if file.in_folder and options.format and (chosen in XML_FORMATS) != bool(detected):
            _warn_skipped(file.origin, f"it is not in the format {options.format}")
        elif chosen and chosen in XML_FORMATS:
            yield from _xml_documents(file, chosen, options)
        else:
            others.append(file)
    except DocumentError as error:
        yield error
    except OSError as error:
        yield unreadable(file.origin, error)


def _xml_documents(file: InputFile, format: str, options: InputOptions) -> Found:
    id = options.id or file.name
    if id is None:
        raise DocumentError(f"{file.origin}: a document with no file name needs an id")
    dialect = Dialect(options.prob_attribute or "prob", certain=format == "xml")
    document = Document(id, file.origin, file.open, dialect, file.folder, encoding=options.encoding)
    for part in [document] if format == "hocr" else split_documents(document):
        if isinstance(part, Document) and format in ("alto", "hocr"):
            yield _read_ocr(part, format, options.score_scale)
        else:
            yield part


def _read_ocr(document: Document, format: str, scale: float | None) -> Document | DocumentError:
    from prtkq_stream.sources.ocr import read_alto, read_hocr

    try:
        return (read_alto if format == "alto" else read_hocr)(document, scale)
    except DocumentError as error:
        return error


def _is_folder(source: Source) -> bool:
    # Unlike Path.is_dir, this takes "" for no folder and never raises.
    return isinstance(source, str | os.PathLike) and source != STDIN and os.path.isdir(source)  # noqa: PTH112


def _warn_skipped(path: str, reason: str) -> None:
    log.warning("%s: skipped, since %s", path, reason)
