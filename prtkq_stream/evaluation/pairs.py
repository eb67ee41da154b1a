"""Boxes that touch, in many images at once."""

import numpy as np
import shapely
from numpy.typing import NDArray

from prtkq_stream.calibration.candidates import Floats, Integers


def touching_pairs(
    bounds: Floats, images: Integers, other_bounds: Floats, other_images: Integers
) -> tuple[Integers, Integers]:
    """The rows of the first and of the other boxes that share an image and a point."""
    # Side by side, all images fit in one tree. Rounding can only add pairs, which the test drops.
    stride = 2 * float(max(np.abs(each).max(initial=0) for each in (bounds, other_bounds))) + 1
    tree = shapely.STRtree(_shifted(other_bounds, other_images * stride))
    rows, others = tree.query(_shifted(bounds, images * stride))
    touch = images[rows] == other_images[others]
    for low, high in ((0, 2), (1, 3)):
        touch &= bounds[rows, low] <= other_bounds[others, high]
        touch &= bounds[rows, high] >= other_bounds[others, low]
    return rows[touch], others[touch]


def _shifted(bounds: Floats, by: Floats) -> NDArray[np.object_]:
    xmin, ymin, xmax, ymax = bounds.T
    return np.asarray(shapely.box(xmin + by, ymin, xmax + by, ymax))
