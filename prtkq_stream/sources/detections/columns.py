"""From a batch of records to columns, by what the format declares and the user says."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections import doubts, values
from prtkq_stream.sources.detections.coordinates import Turning, outlines_in, radians
from prtkq_stream.sources.detections.fields import (
    Fields,
    choose_fields,
    has_path,
    listing,
    unused_fields,
)
from prtkq_stream.sources.detections.model import (
    BadValueError,
    Detections,
    Floats,
    Indexes,
    Label,
    Mask,
    Outlines,
    among,
    described,
    joined,
    upright,
)
from prtkq_stream.sources.detections.outlines import NegativeSizeError
from prtkq_stream.sources.detections.reading import Reading
from prtkq_stream.sources.detections.records.batch import Records, plain
from prtkq_stream.sources.detections.shape_doubts import of_guessed_shape, of_upright_boxes
from prtkq_stream.sources.detections.shapes import (
    Shape,
    angle_of,
    is_a_box,
    shapes_among,
    unit_named_by,
)
from prtkq_stream.sources.detections.systems import note_system
from prtkq_stream.sources.detections.unknown import no_shape
from prtkq_stream.sources.roles import SHAPE_ROLES, SKIP


@dataclass(frozen=True, slots=True)
class Layout:
    """Where a format has its fields, in the terms of `--field`. What it leaves out is guessed."""

    fields: Mapping[str, str] = field(default_factory=dict)
    shapes: Sequence[Shape] = ()
    """Each record has the first of these that it fills."""
    label: Label = None
    """The class of records that have none."""
    angle_unit: str | None = None
    score_scale: float | None = None
    is_complete: bool = False
    """Other fields are known to name neither the image nor the class."""
    is_one_image: bool = False
    """All may well be one image."""
    by_position: bool = False


def take(reading: Reading, records: Records, layout: Layout) -> Detections:
    """Add the records' detections to the reading, and return them."""
    try:
        return _take(reading, records, layout)
    except BadValueError as error:
        flag = "--columns" if layout.by_position else "--field"
        advice = f"; if the numbers mean something else, say what with {flag}"
        advice = advice if isinstance(error, NegativeSizeError) else ""
        raise DocumentError(f"{records.place(error.row)}: {error}{advice}") from None


def _take(reading: Reading, records: Records, layout: Layout) -> Detections:
    given = {role: path for role, path in layout.fields.items() if has_path(records.names, path)}
    given |= _said_by_user(reading, records, layout)
    shapes = _shapes(reading, records, layout, given)
    fields = choose_fields(records, given, [path for shape in shapes for path in shape.values()])
    codes, images = values.images_in(records, fields.image)
    rows, outlines = _outlined(records, fields, shapes, partial(_turning, reading, layout))
    if not len(rows):
        reading.list_images(images)
        return joined([], [])
    if len(rows) < len(records):
        records, codes = records.take(rows), codes[rows]
    with among(rows):
        detections = _described(reading, records, layout, fields, outlines)
        if not layout.by_position:
            note_system(reading, records, shapes[0], outlines, is_said=_has_shape(given))
            unused = unused_fields(records, fields)
            _check_guesses(reading, records, layout, fields, given, unused)
            if not layout.is_complete:
                reading.doubt(*_shape_doubts(records, shapes, outlines, given, unused))
        reading.add(codes, images, detections)
    return detections


def _outlined(
    records: Records, fields: Fields, shapes: Sequence[Shape], turning: Turning
) -> tuple[Indexes, Outlines]:
    """The records that hold a detection, and their outlines."""
    rows = np.flatnonzero(_holds_a_detection(records, fields, shapes))
    if not len(rows):
        return rows, upright(np.empty((0, 4)))
    with among(rows):
        outlines = outlines_in(
            records.take(rows) if len(rows) < len(records) else records, shapes, turning
        )
    drawn = np.flatnonzero(~np.isnan(outlines.bounds[:, 0]))  # not `POLYGON EMPTY`
    return (
        (rows, outlines) if len(drawn) == len(rows) else (rows[drawn], outlines.outlines_of(drawn))
    )


def _said_by_user(reading: Reading, records: Records, layout: Layout) -> dict[str, str]:
    options = reading.options
    said = {"score": options.prob_attribute} if options.prob_attribute else {}
    said |= options.fields or {}
    said.pop("records", None)
    if layout.by_position:
        return {role: path for role, path in said.items() if path == SKIP}
    for path in said.values():
        if not has_path(records.names, path):
            raise BadValueError(f"there is no field {path!r}, only {listing(records.names)}")
    return said


def _has_shape(given: Mapping[str, str]) -> bool:
    return any(role in SHAPE_ROLES and role != "angle" for role in given)


def _shapes(
    reading: Reading, records: Records, layout: Layout, given: Mapping[str, str]
) -> Sequence[Shape]:
    declared = () if _has_shape(given) else layout.shapes
    has_one = any(all(has_path(records.names, path) for path in one.values()) for one in declared)
    guessed = [] if has_one else shapes_among(records.names, given)
    shapes = guessed or declared
    if not shapes:
        raise BadValueError(no_shape(records, given))
    angle = given.get("angle") or (angle_of(shapes[0], records.names) if guessed else None)
    is_meant = "cx" in shapes[0] or "angle" in given or reading.options.angle_unit
    if angle is None or angle == SKIP or not is_meant:
        return shapes
    return [{**shape, "angle": angle} for shape in shapes]


def _turning(reading: Reading, layout: Layout, angles: Floats, path: str | None) -> Floats:
    unit = reading.options.angle_unit or layout.angle_unit or unit_named_by(path or "")
    if path is not None and unit is None:
        raise BadValueError(
            "an angle's unit varies by producer; give --angle-unit degrees or --angle-unit "
            "radians, or --field angle=- if it does not turn the boxes"
        )
    if unit == reading.options.angle_unit:
        reading.angles += angles.min(), angles.max()
    # In a list, degrees are Detectron2's, which alone turn anticlockwise.
    return radians(angles if path or unit == "radians" else -angles, unit or "degrees")


def _holds_a_detection(records: Records, fields: Fields, shapes: Sequence[Shape]) -> Mask:
    """A record with nothing but its image stands for an image with no detections."""
    paths = [path for shape in shapes for path in shape.values() if has_path(records.names, path)]
    holds = np.full(len(records), not (fields.image and paths))
    for path in (*paths, *fields.classes):
        if holds.all():
            break
        holds |= records.filled(plain(path))
    return holds if holds.all() or not fields.score else holds | records.filled(fields.score)


def _described(
    reading: Reading, records: Records, layout: Layout, fields: Fields, outlines: Outlines
) -> Detections:
    classes, labels = values.labels_in(records, fields.classes)
    scores = None if fields.score is None else _probabilities(reading, records, layout, fields)
    labels = labels if fields.classes else [layout.label]
    return described(outlines, labels, classes, scores, values.flags_in(records, fields))


def _probabilities(reading: Reading, records: Records, layout: Layout, fields: Fields) -> Floats:
    scale = reading.options.score_scale or layout.score_scale
    scores = values.scores_in(records, fields, scale)
    if not layout.is_complete and (unknown := scores == values.UNKNOWN_SCORE).any():
        scores[unknown] = 0
        if reading.options.min_score is None:
            reading.doubt(
                "a score of -1 is unknown, so those detections are left out; accept that with "
                "--min-score 0, or take all as certain with --field score=-"
            )
    if scale and scale >= 10 and scores.max() <= 1 and (scores % 1).any() and not reading.batches:
        reading.doubt("no score is above 1, yet all are scaled down; try without --score-scale")
    return values.probabilities(scores, scale)


def _check_guesses(
    reading: Reading,
    records: Records,
    layout: Layout,
    fields: Fields,
    given: Mapping[str, str],
    unused: Mapping[str, str],
) -> None:
    options = reading.options
    if fields.score is None and "score" not in given:
        reading.doubt(*doubts.of_missing_score(records, unused))
    if layout.is_complete:
        return
    gaps = []
    if not ("image" in given or options.id or layout.is_one_image):
        merging = list(doubts.of_image(records, fields, unused, reading.first_values))
        reading.doubt(*merging)
        gaps += [] if merging or fields.image or reading.crs else ["image"]
    if not ("class" in given or fields.classes or layout.label or options.classes):
        gaps.append("class")
    reading.doubt(*doubts.of_gaps(gaps, unused))
    if "class" not in given:
        reading.doubt(*doubts.of_class(records, fields, unused))


def _shape_doubts(
    records: Records,
    shapes: Sequence[Shape],
    outlines: Outlines,
    given: Mapping[str, str],
    unused: Mapping[str, str],
) -> Iterator[str]:
    if not _has_shape(given):
        yield from of_guessed_shape(records, shapes[0], unused)
    if "angle" not in given and not len(outlines.corners) and any(map(is_a_box, shapes)):
        yield from of_upright_boxes(records, unused)
