"""One image's detections, given as lists or arrays."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections import outlines, values
from prtkq_stream.sources.detections.message import single_document, without_advice
from prtkq_stream.sources.detections.model import BadValueError, Detections, Floats, described
from prtkq_stream.sources.detections.records.numbers import LARGEST, Spelling
from prtkq_stream.sources.detections.records.objects import Objects
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.metadata import checked_meta

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration


def document_of_arrays(
    id: str,
    boxes: Any,
    classes: Any,
    scores: Any,
    meta: Mapping[str, object] | None = None,
    calibration: "os.PathLike[str] | str | Calibration | None" = None,
) -> Document:
    """Boxes are n × 4 (xmin, ymin, xmax, ymax) or n × 8 (corners). No scores means certain."""
    if not isinstance(id, str):
        raise DocumentError(f"a document id is a string, not {id!r}")
    detections = _detections(boxes, classes, scores, id)
    return single_document(id, id, [detections], None, checked_meta(meta, id), calibration)


def message_of_arrays(
    boxes: Any, classes: Any, scores: Any, meta: Mapping[str, object] | None = None
) -> dict[str, Any]:
    """What the documents topic takes for the same detections."""
    found = _detections(boxes, classes, scores, "the detections")
    key, shapes = (
        ("polygon", found.corners.reshape(-1, 8)) if len(found.corners) else ("bbox", found.bounds)
    )
    pairs = zip(found.classes.tolist(), shapes.tolist(), strict=True)
    records = [{"class": found.names[code], key: shape} for code, shape in pairs]
    for record, score in zip(
        records, () if found.scores is None else found.scores.tolist(), strict=False
    ):
        record["score"] = score
    checked = checked_meta(meta, "the detections")
    return {"detections": records, "meta": checked} if checked else {"detections": records}


def _detections(boxes: Any, classes: Any, scores: Any, origin: str) -> Detections:
    try:
        return _checked(_numbers(boxes, "boxes"), _listed(classes), scores)
    except BadValueError as error:
        place = origin if error.row is None else f"{origin}: detection {error.row + 1}"
        raise DocumentError(without_advice(f"{place}: {error}")) from None


def _checked(boxes: Floats, classes: list[Any], scores: Any) -> Detections:
    count = len(classes)
    if boxes.shape not in ((count, 4), (count, 8), (count, 4, 2)) and (count or boxes.size):
        raise BadValueError(
            f"for {count} classes, boxes must be {count} × 4 or {count} × 8, "
            f"not {' × '.join(map(str, boxes.shape)) or 'one number'}"
        )
    boxes = boxes.reshape(count, -1 if count else 4)
    for row, column in np.argwhere(~(np.abs(boxes) < LARGEST))[:1].tolist():
        Spelling().number(float(boxes[row, column]), row=row)
    if scores is not None:
        scores = _numbers(scores, "scores")
        if scores.shape not in ((count,), (count, 1)):
            raise BadValueError(f"there are {count} classes, but {scores.size} scores")
        scores = values.probabilities(scores.ravel(), None)
    records = Objects({"class": classes}, {"class": "class"}, count, str)
    codes, labels = values.labels_in(records, ["class"])
    shapes = outlines.from_corners if boxes.shape[1] == 4 else outlines.from_quadrilaterals
    return described(shapes(boxes), labels, codes, scores)


def _numbers(given: Any, name: str) -> Floats:
    try:
        array = np.asarray(given)
        if array.dtype.kind in "iufO":
            return array.astype(np.float64, order="C")
    except (ValueError, TypeError, OverflowError):
        pass
    raise BadValueError(f"{name} must be numbers, in rows of one length")


def _listed(classes: Any) -> list[Any]:
    given = classes.tolist() if hasattr(classes, "tolist") else classes
    if not isinstance(given, list | tuple):
        raise BadValueError("classes must be a list of names or numbers, one for each box")
    return [one.item() if isinstance(one, np.generic) else one for one in given]
