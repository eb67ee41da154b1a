"""Detections or true objects of many images, in one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from prtkq_stream.calibration.candidates import Flags, Floats, Integers
from prtkq_stream.evaluation.pairs import touching_pairs
from prtkq_stream.sources.detections.model import AREA, DIFFICULT, Detections

Shapes = NDArray[np.object_]


@dataclass(frozen=True, slots=True)
class Boxes:
    names: Sequence[str]
    classes: Integers
    images: Integers
    scores: Floats
    bounds: Floats
    shapes: Shapes
    is_upright: Flags
    """Then its bounds are its shape."""
    is_ignored: Flags
    """Finding it earns nothing, and missing it costs nothing."""
    is_area: Flags
    """A crowd, or with no class a place that nobody labelled. An area is also ignored."""

    @classmethod
    def of(cls, images: Sequence[Detections]) -> Self:
        codes: dict[str, int] = {}
        classes = [
            np.array([codes.setdefault(name, len(codes)) for name in image.names], int)[
                image.classes
            ]
            for image in images
        ]
        scores = [np.ones(len(image)) if image.scores is None else image.scores for image in images]
        bounds = np.concatenate([image.bounds for image in images])
        corner_counts = np.concatenate([np.diff(image.starts) for image in images])
        corners = np.concatenate([image.corners for image in images])
        flags = np.concatenate([image.flags for image in images])
        return cls(
            list(codes),
            np.concatenate(classes),
            np.repeat(np.arange(len(images)), [len(image) for image in images]),
            np.concatenate(scores),
            bounds,
            _shapes(bounds, corners, corner_counts),
            is_upright=corner_counts == 0,
            is_ignored=flags & (DIFFICULT | AREA) != 0,
            is_area=flags & AREA != 0,
        )

    def __len__(self) -> int:
        return len(self.classes)

    def take(self, rows: Integers | Flags) -> Self:
        return type(self)(self.names, *(getattr(self, f.name)[rows] for f in fields(self)[1:]))

    def ignoring(self, rows: Flags) -> Self:
        return replace(self, is_ignored=self.is_ignored | rows)

    def named(self, test: Callable[[str], bool]) -> Flags:
        return np.array([test(name) for name in self.names], bool)[self.classes]

    def touch(self, bbox: Sequence[float] | None) -> Flags:
        """With no box, all do."""
        if bbox is None:
            return np.ones(len(self), bool)
        low, high = self.bounds[:, :2], self.bounds[:, 2:]
        return np.asarray(((low <= bbox[2:]) & (high >= bbox[:2])).all(axis=1))

    def close_to(self, others: Self, reach: Floats | float) -> tuple[Integers, Integers]:
        """Rows of both whose bounds touch, once ours have grown by `reach` along x and y."""
        grown = np.hstack([self.bounds[:, :2] - reach, self.bounds[:, 2:] + reach])
        return touching_pairs(grown, self.images, others.bounds, others.images)


def _shapes(bounds: Floats, corners: Floats, corner_counts: Integers) -> Shapes:
    shapes = np.asarray(shapely.box(*bounds.T))
    outlined = np.flatnonzero(corner_counts)
    if len(outlined):
        owners = np.repeat(np.arange(len(outlined)), corner_counts[outlined])
        shapes[outlined] = shapely.polygons(shapely.linearrings(corners, indices=owners))
    # Corners out of order, or points and lines, which are no polygons.
    odd = ~shapely.is_valid(shapes)
    shapes[odd] = shapely.convex_hull(shapes[odd])
    return shapes
