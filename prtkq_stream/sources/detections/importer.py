"""Files of detections to documents: sort them into inputs, read each, and write its images."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.class_list import ClassList, read_class_list
from prtkq_stream.sources.detections.coco import read_coco
from prtkq_stream.sources.detections.csv_table import read_csv
from prtkq_stream.sources.detections.geojson import read_geojson
from prtkq_stream.sources.detections.inputs import Input, sort_into_inputs
from prtkq_stream.sources.detections.model import Detection, Reading
from prtkq_stream.sources.detections.naming import Names, name_classes
from prtkq_stream.sources.detections.positional import (
    read_dota,
    read_visdrone,
    read_xview,
    read_yolo,
)
from prtkq_stream.sources.detections.text import read_text
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.files import InputFile, unreadable
from prtkq_stream.sources.options import InputOptions

_READERS = {
    "dota": read_dota,
    "coco": read_coco,
    "yolo": read_yolo,
    "visdrone": read_visdrone,
    "xview": read_xview,
    "geojson": read_geojson,
    "csv": read_csv,
}

log = logging.getLogger(__name__)


def import_detections(
    files: Sequence[InputFile], options: InputOptions
) -> Iterator[Document | DocumentError]:
    try:
        classes = _class_list(options)
    except DocumentError as error:
        yield error
        return
    inputs, errors = sort_into_inputs(files, options)
    yield from errors

    unscored: list[tuple[Input, list[Reading]]] = []
    any_scores = False
    for input in inputs:
        readings, errors = _read(input, options)
        yield from errors
        has_scores = any(reading.scored for reading in readings)
        any_scores |= has_scores
        truth = [reading for reading in readings if reading.scored is False]
        if truth:  # with no scores in sight, empty files belong to the ground truth too
            unscored.append((input, truth if has_scores else readings))
        if has_scores or not truth:
            results = [reading for reading in readings if reading.scored is not False]
            yield from _documents(input, results, classes, options)

    # Ground truth lies beside results and has their ids; certain, it would outrank them all.
    for input, readings in unscored:
        origin = input.origin if len(readings) > 1 else readings[0].file.origin
        if any_scores and all(reading.file.in_folder for reading in readings):
            log.warning(
                "%s: skipped what has no scores, as ground truth; name it to read it", origin
            )
        else:
            log.warning("%s: there are no scores, so every object is taken as certain", origin)
            yield from _documents(input, readings, classes, options)


def _class_list(options: InputOptions) -> ClassList | None:
    if options.classes is None:
        return None
    try:
        return read_class_list(Path(options.classes), options.encoding)
    except OSError as error:
        raise unreadable(options.classes, error) from None


def _read(input: Input, options: InputOptions) -> tuple[list[Reading], list[DocumentError]]:
    readings, errors = [], []
    for file in input.files:
        try:
            readings.append(
                _READERS[input.format](file, read_text(file, options.encoding), options)
            )
        except DocumentError as error:
            errors.append(error)
        except OSError as error:
            errors.append(unreadable(file.origin, error))
    if errors and input.format == "dota" and any(reading.scored for reading in readings):
        errors.append(
            DocumentError(f"{input.origin}: no image was read, since each may lack a class")
        )
        return [], errors
    return readings, errors


def _documents(
    input: Input, readings: list[Reading], classes: ClassList | None, options: InputOptions
) -> Iterator[Document | DocumentError]:
    if not readings:
        return
    # Loading scipy is slow, and a folder of XML comes here for its side files alone.
    from prtkq_stream.sources.detections.writer import image_xml

    try:
        images = _images(input, readings, options)
        labels = {found.label for image in images for found in image.detections}
        used = {label for label in labels if isinstance(label, int)}
        names = name_classes(used, input.format, classes, options.first_class, input.origin)
    except DocumentError as error:
        yield error
        return
    if not images:
        log.warning("%s: it holds no detections", input.origin)
    for image in images:
        detections = _named(image.detections, names, options.min_score or 0)
        yield Document(image.id, image.origin, image_xml(image.id, detections, image.crs))


class _Image(NamedTuple):
    id: str
    origin: str
    detections: list[Detection]
    crs: str | None


def _images(input: Input, readings: list[Reading], options: InputOptions) -> list[_Image]:
    found = [
        (name, reading.file.origin, detections, reading.crs)
        for reading in readings
        for name, detections in reading.images.items()
    ]
    if input.format == "dota":  # its files are classes, not images
        merged: dict[str | None, list[Detection]] = {}
        for name, _, detections, _ in found:
            merged.setdefault(name, []).extend(detections)
        found = [(name, input.origin, merged[name], None) for name in sorted(merged, key=str)]
    if options.id is not None and len(found) > 1:
        raise DocumentError(
            f"{input.origin}: --id names one document, but it has {len(found)} images"
        )
    images = []
    for name, origin, detections, crs in found:
        id = options.id or name or input.files[0].name
        if id is None:
            raise DocumentError(f"{origin}: an image with no name needs an id")
        images.append(_Image(id, origin, detections, crs))
    return images


def _named(detections: list[Detection], names: Names, min_score: float) -> list[Detection]:
    kept = []
    for label, score, outline in detections:
        name = label if isinstance(label, str) else names[label]
        # The margin keeps 57 / 100 at a minimum of 0.57.
        if name and (score is None or (score > 0 and score >= min_score - 1e-12)):
            kept.append(Detection(name, score, outline))
    return kept
