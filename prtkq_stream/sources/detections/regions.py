"""Nested regions, built from the bottom up by joining whatever makes the smallest box.

A quadtree cuts at fixed lines, so two neighbours on either side of one meet only in a huge cell.
Here the detections decide where the cuts fall, and neighbours meet before strangers do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from prtkq_stream.sources.detections.model import Outline

_NEIGHBOURS = 8
# A pair may join if neither has a partner this much better. Without slack, an evenly spaced row
# would take a round for every box.
_SLACK = 1.05
# A region nearly as large as the one around it would add depth and no precision.
_LARGEST_SHARE = 0.9
_MAX_LEVELS = 100


class Region(NamedTuple):
    bounds: Outline
    members: list["Region | int"]
    """Smaller regions, and boxes by their position."""


class _Join(NamedTuple):
    bounds: Outline
    size: float
    parts: tuple["_Join | int", "_Join | int"]


def nest(boxes: Sequence[Outline], x_scale: float = 1.0) -> Region:
    """The region around one or more boxes. A unit of x is `x_scale` units of y long."""
    bounds = np.array(boxes, dtype=np.float64)
    scale = np.array([x_scale, 1.0, x_scale, 1.0])
    nodes: list[_Join | int] = list(range(len(boxes)))
    while len(nodes) > 1:
        first, second, sizes = _choose_pairs(bounds * scale)
        joined = _union(bounds[first], bounds[second])
        alone = np.ones(len(nodes), dtype=bool)
        alone[first] = alone[second] = False
        nodes = [node for node, stays in zip(nodes, alone.tolist(), strict=True) if stays] + [
            _Join(tuple(box), size, (nodes[one], nodes[other]))
            for box, size, one, other in zip(joined.tolist(), sizes, first, second, strict=True)
        ]
        bounds = np.concatenate([bounds[alone], joined])
    return _flatten(nodes[0], 1) if isinstance(nodes[0], _Join) else Region(boxes[0], [0])


def _choose_pairs(bounds: NDArray[np.float64]) -> tuple[list[int], list[int], list[float]]:
    """Disjoint pairs that are each other's best partner, or nearly, and their boxes' diagonals."""
    count = len(bounds)
    # Near in all four coordinates means near in place and alike in size.
    _, partners = cKDTree(bounds).query(bounds, k=min(count, _NEIGHBOURS + 1))
    boxes = _union(bounds[:, None], bounds[partners])
    sizes = np.hypot(boxes[..., 2] - boxes[..., 0], boxes[..., 3] - boxes[..., 1])
    sizes[partners == np.arange(count)[:, None]] = np.inf
    limit = sizes.min(axis=1) * _SLACK
    first, column = np.nonzero(sizes <= np.minimum(limit[:, None], limit[partners]))
    second, sizes = partners[first, column], sizes[first, column]
    order = np.argsort(sizes, kind="stable")

    taken: set[int] = set()
    chosen: tuple[list[int], list[int], list[float]] = ([], [], [])
    for one, other, size in zip(
        *(part[order].tolist() for part in (first, second, sizes)), strict=True
    ):
        if one not in taken and other not in taken:
            taken.update((one, other))
            chosen[0].append(one)
            chosen[1].append(other)
            chosen[2].append(size)
    return chosen


def _union(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    lows = np.minimum(one[..., :2], other[..., :2])
    return np.concatenate([lows, np.maximum(one[..., 2:], other[..., 2:])], axis=-1)


def _flatten(join: _Join, level: int) -> Region:
    members: list[Region | int] = []
    pending = list(reversed(join.parts))
    while pending:
        part = pending.pop()
        if isinstance(part, int):
            members.append(part)
        elif part.size < _LARGEST_SHARE * join.size and level < _MAX_LEVELS:
            members.append(_flatten(part, level + 1))
        else:
            pending += reversed(part.parts)
    return Region(join.bounds, members)
