"""Sorts files by format into inputs: those of one folder that have to be read together."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.formats import ONE_FILE_PER_IMAGE, POSITIONAL, possible_formats
from prtkq_stream.sources.detections.text import preview
from prtkq_stream.sources.files import InputFile, unreadable
from prtkq_stream.sources.options import FORMATS, InputOptions

log = logging.getLogger(__name__)


class Input(NamedTuple):
    format: str
    files: list[InputFile]

    @property
    def origin(self) -> str:
        return self.files[0].origin if len(self.files) == 1 else str(self.files[0].folder)


def sort_into_inputs(
    files: Sequence[InputFile], options: InputOptions
) -> tuple[list[Input], list[DocumentError]]:
    errors: list[DocumentError] = []
    choices: dict[InputFile, list[str] | None] = {}
    for file in files:
        try:
            if not _is_class_list(file, options):
                choices[file] = possible_formats(file, preview(file.head(), options.encoding))
        except DocumentError as error:
            errors.append(error)
        except OSError as error:
            errors.append(unreadable(file.origin, error))

    in_folder: dict[Path | None, set[str]] = defaultdict(set)
    for file, formats in choices.items():
        if file.folder and formats and len(formats) == 1 and formats[0] in POSITIONAL:
            in_folder[file.folder].update(formats)

    inputs: dict[tuple[str, object], Input] = {}
    for file, formats in choices.items():
        if formats is None and file.in_folder:
            log.warning("%s: skipped, since it holds neither XML nor detections", file.origin)
            continue
        try:
            format = options.format or _settle(file, formats, in_folder[file.folder])
        except DocumentError as error:
            errors.append(error)
            continue
        company = file.folder if format in POSITIONAL and file.folder else file
        inputs.setdefault((format, company), Input(format, [])).files.append(file)
    return list(inputs.values()), errors


def _settle(file: InputFile, formats: list[str] | None, neighbours: set[str]) -> str:
    """An empty or unclear file is taken to be like the others in its folder."""
    if formats and len(formats) == 1:
        return formats[0]
    if formats is not None and len(likely := neighbours & set(formats or ONE_FILE_PER_IMAGE)) == 1:
        return likely.pop()
    if not preview(file.head(), None).strip():
        raise DocumentError(
            f"{file.origin}: the file is empty; if it stands for an image with no detections, "
            "give its --format"
        )
    raise DocumentError(
        f"{file.origin}: cannot tell its format; give --format {'|'.join(formats or FORMATS)}"
    )


def _is_class_list(file: InputFile, options: InputOptions) -> bool:
    if options.classes is None or not file.in_folder or not isinstance(file.content, Path):
        return False
    return file.content.samefile(options.classes)
