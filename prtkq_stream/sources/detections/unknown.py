"""What to tell the user of a layout that we do not know."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from prtkq_stream.sources.detections.doubts import quoted
from prtkq_stream.sources.detections.fields import CLASS_NAMES, IMAGE_NAMES, SCORE_NAMES, listing
from prtkq_stream.sources.detections.model import BadValueError
from prtkq_stream.sources.detections.records.batch import Records, plain
from prtkq_stream.sources.detections.shapes import BOUNDS, POINT
from prtkq_stream.sources.roles import SHAPE_ROLES

COLUMNS_ADVICE = (
    "say what each column is, as in --columns class,score,xmin,ymin,xmax,ymax "
    "(a box may also be xmin,ymin,w,h or cx,cy,w,h, and - passes over a column)"
)


def no_shape(records: Records, given: Mapping[str, str]) -> str:
    if parts := [role for role in given if role in SHAPE_ROLES and role != "angle"]:
        return (
            f"the roles {', '.join(parts)} make no shape; a box needs xmin,ymin,xmax,ymax or "
            "xmin,ymin,w,h or cx,cy,w,h, and a point x,y or lon,lat"
        )
    flags = " ".join(f"--field {role}={quoted(path)}" for role, path in _example(records).items())
    return (
        f"cannot tell the shape among its fields {listing(records.names)}; say where the roles "
        f"are, for example {flags} (a box may also be xmin, ymin, w, h or cx, cy, w, h, "
        "or a list that is xyxy, xywh or cxcywh)"
    )


def _example(records: Records) -> dict[str, str]:
    """A likely role for the first record's values."""
    first = records.take(np.arange(1))
    example: dict[str, str] = {}
    numbers: dict[str, float] = {}
    for name, path in records.names.items():
        (value,) = first.values(name)
        if name in IMAGE_NAMES + CLASS_NAMES + SCORE_NAMES:
            continue
        with suppress(BadValueError):
            numbers[path] = records.spelling.number(value)
        if len(numbers_within(value)) >= 4 or (isinstance(value, str) and value[:1] in ("[", "(")):
            example.setdefault("xyxy", path)
        elif isinstance(value, str) and path not in numbers and not _has(records, CLASS_NAMES):
            example.setdefault("class", path)
    fractions = [path for path, number in numbers.items() if 0 < number < 1]
    if len(fractions) == 1 and not _has(records, SCORE_NAMES):
        example["score"] = fractions[0]
        del numbers[fractions[0]]
    if box := example.pop("xyxy", None):
        example |= _roles_of_a_list(box, records)
    else:
        roles = POINT if len(numbers) in (2, 3) else BOUNDS
        example |= dict(zip(roles, [*numbers, *["NAME"] * 4], strict=False))
    return example


def _roles_of_a_list(path: str, records: Records) -> dict[str, str]:
    """Two corners, unless its name is that of a producer who means something else."""
    if plain(path) == "detectionboxes":  # TensorFlow
        return {role: f"{path}.{at}" for at, role in enumerate(("ymin", "xmin", "ymax", "xmax"))}
    is_sized = path == "bounding_box" or (path == "bbox" and "categoryid" in records.names)
    return {"xywh" if is_sized else "xyxy": path}  # FiftyOne and COCO


def numbers_within(value: object) -> list[object]:
    """Itself, or the members of a list of numbers, of pairs or of points."""
    members = value if isinstance(value, list) else [value]
    points = (
        [one.get("x"), one.get("y")]
        if isinstance(one, dict)
        else one
        if isinstance(one, list)
        else [one]
        for one in members
    )
    return [number for point in points for number in point if isinstance(number, int | float)]


def _has(records: Records, names: tuple[str, ...]) -> bool:
    return not records.names.keys().isdisjoint(names)
