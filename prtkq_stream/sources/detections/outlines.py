"""Outlines from the numbers that describe boxes and polygons."""

from collections.abc import Sequence

import numpy as np

from prtkq_stream.sources.detections.model import (
    BadValueError,
    Floats,
    Indexes,
    Outlines,
    first_true,
    joined_outlines,
    starts_of,
    upright,
)


class NegativeSizeError(BadValueError):
    """The usual sign that a box's numbers mean something else."""


def from_corners(boxes: Floats) -> Outlines:
    if (row := first_true((boxes[:, 2] < boxes[:, 0]) | (boxes[:, 3] < boxes[:, 1]))) is not None:
        raise NegativeSizeError(
            "the box from ({:g}, {:g}) to ({:g}, {:g}) has a negative size".format(*boxes[row]), row
        )
    return upright(np.ascontiguousarray(boxes))


def from_size(boxes: Floats) -> Outlines:
    return from_corners(np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]))


def from_centre(boxes: Floats) -> Outlines:
    centres, halves = boxes[:, :2], boxes[:, 2:] / 2
    return from_corners(np.hstack([centres - halves, centres + halves]))


def from_points(points: Floats) -> Outlines:
    return upright(np.hstack([points, points]))


def from_quadrilaterals(corners: Floats) -> Outlines:
    return from_polygons(corners.ravel(), np.full(len(corners), 8))


def from_polygons(coordinates: Floats, counts: Indexes) -> Outlines:
    """Each has as many of `coordinates` as its count says."""
    if (row := first_true((counts < 6) | (counts % 2 == 1))) is not None:
        raise BadValueError(f"{counts[row]} coordinates make no polygon", row)
    corners, starts = np.ascontiguousarray(coordinates).reshape(-1, 2), starts_of(counts // 2)
    return Outlines(bounds_of_runs(corners, corners, starts[:-1]), corners, starts)


def turned(boxes: Floats, radians: Floats) -> Outlines:
    """Boxes given by centre and size, turned clockwise as seen in a picture."""
    from_centre(boxes)
    cos, sin = np.cos(radians)[:, None], np.sin(radians)[:, None]
    across = np.array([-1, 1, 1, -1]) * boxes[:, 2:3] / 2
    down = np.array([-1, -1, 1, 1]) * boxes[:, 3:4] / 2
    xs, ys = boxes[:, :1] + across * cos - down * sin, boxes[:, 1:2] + across * sin + down * cos
    return from_quadrilaterals(np.stack([xs, ys], axis=2).reshape(-1, 8))


def bounds_of_runs(lows: Floats, highs: Floats, starts: Indexes) -> Floats:
    """No run may be empty."""
    if not len(starts):
        return np.empty((0, 4))
    return np.hstack([np.minimum.reduceat(lows, starts), np.maximum.reduceat(highs, starts)])


def interleaved(parts: Sequence[tuple[Indexes, Outlines]]) -> Outlines:
    """Puts each part's outlines at its rows."""
    if len(parts) == 1:
        return parts[0][1]
    order = np.argsort(np.concatenate([rows for rows, _ in parts]))
    return joined_outlines([outlines for _, outlines in parts]).outlines_of(order)
