"""Boxes that touch, in many images at once."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from prtkq_stream.calibration.candidates import Floats, Integers

# Pairs are found for this many boxes at a time, so that a crowd's need not all be in memory.
_BLOCK = 2048


def touching_pairs(
    bounds: Floats, images: Integers, other_bounds: Floats, other_images: Integers
) -> Iterator[tuple[Integers, Integers]]:
    """Blocks of rows of the first and of the other boxes that share an image and a point."""
    if not len(bounds) or not len(other_bounds):
        return
    # Side by side, all images fit in one tree. Rounding can only add pairs, which the test drops.
    stride = 2 * float(max(np.abs(bounds).max(), np.abs(other_bounds).max())) + 1
    tree = shapely.STRtree(_shifted(other_bounds, other_images * stride))
    for start in range(0, len(bounds), _BLOCK):
        block = slice(start, start + _BLOCK)
        rows, others = tree.query(_shifted(bounds[block], images[block] * stride))
        rows += start
        touch = images[rows] == other_images[others]
        for low, high in ((0, 2), (1, 3)):
            touch &= bounds[rows, low] <= other_bounds[others, high]
            touch &= bounds[rows, high] >= other_bounds[others, low]
        yield rows[touch], others[touch]


def shared_area(first: Floats, second: Floats) -> Floats:
    """Row by row."""
    sides = np.minimum(first[:, 2:], second[:, 2:]) - np.maximum(first[:, :2], second[:, :2])
    return np.asarray(sides[:, 0].clip(0) * sides[:, 1].clip(0))


def share(part: Floats, whole: Floats) -> Floats:
    """A quotient that is 0 for a whole of nothing."""
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)


def _shifted(bounds: Floats, by: Floats) -> NDArray[np.object_]:
    xmin, ymin, xmax, ymax = bounds.T
    return np.asarray(shapely.box(xmin + by, ymin, xmax + by, ymax))
