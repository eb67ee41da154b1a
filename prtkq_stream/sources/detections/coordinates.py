"""The outlines of a batch of records, given the fields of their shape."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from prtkq_stream.sources.detections import outlines, shapes
from prtkq_stream.sources.detections.geometry import from_geometries
from prtkq_stream.sources.detections.model import (
    BadValueError,
    Floats,
    Indexes,
    Mask,
    Outlines,
    among,
    ranges,
    starts_of,
    upright,
)
from prtkq_stream.sources.detections.records.batch import Records, numbers_in, plain
from prtkq_stream.sources.detections.records.numbers import LARGEST, Spelling, shown
from prtkq_stream.sources.detections.records.objects import plain_numbers
from prtkq_stream.sources.detections.shapes import Shape
from prtkq_stream.sources.roles import CORNERS

Turning = Callable[[Floats, str | None], Floats]
"""From angles as written, and their field if they have their own, to radians clockwise."""

_FROM_COLUMNS: dict[tuple[str, ...], Callable[[Floats], Outlines]] = {
    CORNERS: outlines.from_quadrilaterals,
    shapes.BOUNDS: outlines.from_corners,
    shapes.SIZED: outlines.from_size,
    shapes.CENTRED: outlines.from_centre,
    shapes.POINT: outlines.from_points,
    shapes.PLACE: outlines.from_points,
}
_LISTS = {"xyxy": shapes.BOUNDS, "xywh": shapes.SIZED, "cxcywh": shapes.CENTRED}
_IN_A_LIST = re.compile(r"[^\s,;()\[\]]+")


def outlines_in(records: Records, choices: Sequence[Shape], turning: Turning) -> Outlines:
    """Each record has the first of these shapes that it fills."""
    if len(choices) == 1:
        return _outlines(records, choices[0], turning)
    parts: list[tuple[Indexes, Outlines]] = []
    left = np.ones(len(records), bool)
    for shape in choices:
        rows = np.flatnonzero(left & _filled(records, shape))
        if len(rows) == len(records):
            return _outlines(records, shape, turning)
        if len(rows):
            with among(rows):
                parts.append((rows, _outlines(records.take(rows), shape, turning)))
            left[rows] = False
    if left.any():
        fields = " nor ".join(map(_telling_field, choices))
        raise BadValueError(f"the record has neither {fields}", int(left.argmax()))
    return outlines.interleaved(parts)


def _filled(records: Records, shape: Shape) -> Mask:
    """A mask that is too small for an outline leaves a few points, or none, beside its box."""
    name = plain(_telling_field(shape))
    filled = records.filled(name)
    if "polygon" in shape and filled.any():
        filled &= [not _are_stray_points(value) for value in records.values(name)]
    return filled


def _are_stray_points(value: Any) -> bool:
    match value:
        case {"x": [] | [_] | [_, _]} | [dict()] | [dict(), dict()]:
            return True
    return False


def _telling_field(shape: Shape) -> str:
    """The last, since oriented and upright boxes may share their first."""
    return [path for role, path in shape.items() if role != "angle"][-1]


def _outlines(records: Records, shape: Shape, turning: Turning) -> Outlines:
    kind = tuple(role for role in shape if role != "angle")
    if kind == shapes.UNANCHORED:
        raise BadValueError(
            "x and y may be a box's corner or its centre; say which with "
            "--field xmin={0} --field ymin={1}, or --field cx={0} --field cy={1}".format(
                *(records.names.get(plain(shape[role]), role) for role in "xy")
            )
        )
    if len(kind) > 1:
        columns = np.column_stack([numbers_in(records, plain(shape[role])) for role in kind])
        found = _FROM_COLUMNS[kind](columns)
    else:
        found = _from_one_field(records, kind[0], shape[kind[0]], turning)
    if "angle" not in shape or len(found.corners):
        return found
    angles = turning(numbers_in(records, plain(shape["angle"]), "angle"), shape["angle"])
    if kind != shapes.CENTRED:
        lows, highs = found.bounds[:, :2], found.bounds[:, 2:]
        columns = np.hstack([(lows + highs) / 2, highs - lows])
    return outlines.turned(columns, angles)


def _from_one_field(records: Records, role: str, path: str, turning: Turning) -> Outlines:
    values = records.values(plain(path))
    if role != "polygon" or not all(isinstance(value, np.ndarray) for value in values):
        for row in np.flatnonzero(~records.filled(plain(path)))[:1].tolist():
            raise BadValueError(f"it has no {path}, so it lies in no region", row)
    if role in _LISTS:
        if isinstance(values[0], list) and values[0] and not isinstance(values[0][0], int | float):
            values = [_joined(_rings(value)) for value in values]  # corners in pairs
        return _from_lists(*_flattened(values, path), role, path, turning)
    return _from_polygons(values, path) if role == "polygon" else from_geometries(values)


def _from_lists(
    numbers: Floats, counts: Indexes, role: str, path: str, turning: Turning
) -> Outlines:
    """Five numbers are a centre, a size and an angle, and eight are corners."""
    parts: list[tuple[Indexes, Outlines]] = []
    starts = starts_of(counts)
    for count in dict.fromkeys(counts.tolist()):
        rows = np.flatnonzero(counts == count)
        own = numbers if len(rows) == len(counts) else numbers[ranges(starts[rows], counts[rows])]
        with among(rows):
            if count not in (4, 8) and (count != 5 or role == "xyxy"):
                expected = ", ".join(_LISTS[role])
                raise BadValueError(f"{path} must be [{expected}], not {count} numbers", 0)
            boxes = own.reshape(-1, count)
            if count == 5:
                parts.append((rows, outlines.turned(boxes[:, :4], turning(boxes[:, 4], None))))
            else:
                parts.append((rows, _FROM_COLUMNS[_LISTS[role] if count == 4 else CORNERS](boxes)))
    return outlines.interleaved(parts)


def _from_polygons(values: list[Any], path: str) -> Outlines:
    """A polygon of several rings counts as its bounding box."""
    rings = [_rings(value) for value in values]
    found = outlines.from_polygons(*_flattened([_joined(parts) for parts in rings], path))
    several = np.array([len(parts) > 1 for parts in rings])
    if not several.any():
        return found
    whole, boxed = np.flatnonzero(~several), np.flatnonzero(several)
    return outlines.interleaved(
        [(whole, found.outlines_of(whole)), (boxed, upright(found.bounds[boxed]))]
    )


def _rings(value: Any) -> list[Any]:
    match value:
        case {"counts": _}:
            raise BadValueError("masks in run lengths are not read; index the results with boxes")
        case {"x": list(xs), "y": list(ys)} if len(xs) == len(ys):
            return [list(chain.from_iterable(zip(xs, ys, strict=True)))]
        case [dict(), *_] if all(isinstance(point, dict) for point in value):
            return [[point.get(axis) for point in value for axis in "xy"]]
        case [[_, _], *_] if all(isinstance(pair, list) and len(pair) == 2 for pair in value):
            return [list(chain.from_iterable(value))]
        case [list(), *_] if all(isinstance(ring, list) and len(ring) % 2 == 0 for ring in value):
            return list(value)
    return [value]


def _joined(rings: list[Any]) -> Any:
    return rings[0] if len(rings) == 1 else list(chain.from_iterable(rings))


def _flattened(values: list[Any], path: str) -> tuple[Floats, Indexes]:
    """Lists of numbers end to end, and the length of each."""
    if (kinds := set(map(type, values))) == {np.ndarray}:
        return np.concatenate(values), np.array(list(map(len, values)))
    if kinds != {list}:
        values = [_IN_A_LIST.findall(one) if isinstance(one, str) else one for one in values]
        for row, value in enumerate(values):
            if not isinstance(value, list | tuple):
                raise BadValueError(f"{path} must be a list of numbers, not {shown(value)}", row)
    members, counts = list(chain.from_iterable(values)), np.array(list(map(len, values)))
    numbers = plain_numbers(members)
    if len(doubtful := np.flatnonzero(~(np.abs(numbers) < LARGEST))):
        rows = np.searchsorted(np.cumsum(counts), doubtful, "right").tolist()
        pairs = zip(doubtful.tolist(), rows, strict=True)
        numbers[doubtful] = [Spelling().number(members[at], row=row) for at, row in pairs]
    return numbers, counts


def radians(angles: Floats, unit: str) -> Floats:
    return angles if unit == "radians" else angles * (math.pi / 180)
