"""Sorts files by format into inputs: those of one folder that have to be read together."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.formats import FORMATS, format_named
from prtkq_stream.sources.detections.formats.dota import is_class_file
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.json_lists import check_syntax
from prtkq_stream.sources.detections.unknown_files import seems_to_hold_detections, unknown_layout
from prtkq_stream.sources.files import InputFile, blamed
from prtkq_stream.sources.options import InputOptions

_FORMATS = {name: format_named(name) for name in FORMATS}

log = logging.getLogger(__name__)


class Input(NamedTuple):
    format: Format
    files: list[InputFile]

    @property
    def origin(self) -> str:
        return self.files[0].origin if len(self.files) == 1 else str(self.files[0].parent)


def sort_into_inputs(
    files: Sequence[InputFile], options: InputOptions
) -> tuple[list[Input], list[DocumentError]]:
    errors: list[DocumentError] = []
    choices: dict[InputFile, list[str]] = {}
    in_folder: dict[str | None, set[str]] = defaultdict(set)
    for file in files:
        with _noting(errors), blamed(file.origin):
            if (names := _choices(file, options)) is not None:
                choices[file] = names
                if file.parent and len(names) == 1 and _FORMATS[names[0]].by_folder:
                    in_folder[file.parent].update(names)

    inputs: dict[tuple[str, object], Input] = {}
    for file, names in choices.items():
        with _noting(errors), blamed(file.origin):
            is_clear = len(names) == 1
            name = names[0] if is_clear else _settle(file, names, in_folder[file.parent], options)
            company = file.parent if _FORMATS[name].by_folder and file.parent else file
            inputs.setdefault((name, company), Input(_FORMATS[name], [])).files.append(file)
    return list(inputs.values()), errors


@contextmanager
def _noting(errors: list[DocumentError]) -> Iterator[None]:
    try:
        yield
    except DocumentError as error:
        errors.append(error)


def _choices(file: InputFile, options: InputOptions) -> list[str] | None:
    """The formats that fit it, or None if it is to be passed over."""
    if _is_an_option(file, options):
        return None
    if options.format and not options.columns and not file.in_folder:
        return [options.format]
    head = Head(file, options)
    names = _fitting(head)
    is_blank = head.is_empty and (head.is_json or head.name.suffix.lower() in (".txt", ""))
    if not names and not is_blank and not seems_to_hold_detections(head) and file.in_folder:
        log.warning("%s: skipped, since it holds neither XML nor detections", file.origin)
        return None
    if options.format and names != ["columns"]:
        return [options.format]
    return names


def _fitting(head: Head) -> list[str]:
    root = head.markup.root
    for name, format in _FORMATS.items():
        if root is not None and FORMATS[name] == root and format.marks(head.markup.text):
            return [name]
        if not format.by_position and format.recognises(head):
            return [name]
    if is_class_file(head):
        return ["dota"]
    return [name for name, one in _FORMATS.items() if one.by_position and one.recognises(head)]


def _settle(file: InputFile, names: list[str], neighbours: set[str], options: InputOptions) -> str:
    """An empty or unclear file is taken to be like the others in its folder."""
    head = Head(file, options)
    likely = [name for name in neighbours if (name in names if names else _may_be(name, head))]
    if len(likely) == 1:
        return likely[0]
    if head.is_empty and head.text.strip():
        return "json"
    if head.is_json:
        check_syntax(file, options.encoding)
    if names:
        cause = f"its rows fit several formats; give --format {'|'.join(names)}, or --columns"
    elif head.is_empty:
        cause = "the file is empty; if it stands for an image with no detections, give its --format"
    else:
        cause = unknown_layout(head)
    raise DocumentError(f"{file.origin}: {cause}")


def _may_be(name: str, head: Head) -> bool:
    format = _FORMATS[name]
    if head.is_json:
        return head.is_empty and name == "ultralytics"
    return format.by_position and (head.is_empty or (format.per_image and bool(head.rows)))


def _is_an_option(file: InputFile, options: InputOptions) -> bool:
    """A list of classes, say, may lie in the folder that is read."""
    named = (options.classes, options.meta_table, options.calibration)
    paths = [path for path in named if isinstance(path, str | os.PathLike) and Path(path).exists()]
    return file.in_folder and file.path is not None and any(map(file.path.samefile, paths))
