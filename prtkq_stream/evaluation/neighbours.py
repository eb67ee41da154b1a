"""The spatial join, by shapely, for true objects and for cut-then-join."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from prtkq_stream.calibration.candidates import Floats, Integers
from prtkq_stream.errors import QueryError
from prtkq_stream.evaluation.boxes import Boxes, Shapes
from prtkq_stream.geometry.scale import radius
from prtkq_stream.options import Distance


def reach_of(subjects: Boxes, distance: Distance, roots: Sequence[Mapping[str, str]]) -> Floats:
    """How far the distance goes from each subject, along x and y. `roots` is by image."""
    if not distance.in_metres:
        return np.full((len(subjects), 2), distance.amount)
    centres = ((subjects.bounds[:, :2] + subjects.bounds[:, 2:]) / 2).tolist()
    reaches = []
    for image, (x, y) in zip(subjects.images.tolist(), centres, strict=True):
        if (reach := radius(distance, roots[image], x, y)) is None:
            raise QueryError(
                f"the labelled image {roots[image].get('name', '')!r} has no scale, so metres mean "
                "nothing in it; index it with --meta pixel-size=METRES, or give a bare number"
            )
        reaches.append(reach)
    return np.array(reaches).reshape(-1, 2)


def pairs_within(subjects: Boxes, reach: Floats, others: Boxes) -> tuple[Integers, Integers]:
    """The rows of both whose outlines come within reach, the reach itself included."""
    reach = reach * (1 + 1e-12)
    rows, other_rows = subjects.close_to(others, reach)
    # Stretching y makes the reach a circle, where the units along x and y differ.
    along_x, along_y = reach.T
    stretch = np.divide(along_x, along_y, out=np.ones(len(reach)), where=along_y > 0)[rows]
    ours, theirs = subjects.bounds[rows], others.bounds[other_rows]
    gaps = np.maximum(ours[:, :2] - theirs[:, 2:], theirs[:, :2] - ours[:, 2:]).clip(0)
    near = np.hypot(gaps[:, 0], gaps[:, 1] * stretch) <= reach[rows, 0]
    unsure = near & ~(subjects.is_upright[rows] & others.is_upright[other_rows])
    near[unsure] = reach[rows[unsure], 0] >= shapely.distance(
        _stretched(subjects.shapes[rows[unsure]], stretch[unsure]),
        _stretched(others.shapes[other_rows[unsure]], stretch[unsure]),
    )
    return rows[near], other_rows[near]


def _stretched(shapes: Shapes, factors: Floats) -> Shapes:
    if (factors == 1).all():
        return shapes
    along_y = np.repeat(factors, shapely.get_num_coordinates(shapes))
    both = np.column_stack([np.ones(len(along_y)), along_y])
    return np.asarray(shapely.transform(shapes, lambda points: points * both))
