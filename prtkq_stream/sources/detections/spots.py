"""Which detections are about one object: duplicates fall away and rival classes are gathered."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from prtkq_stream.sources.detections.model import Detection, bounds_of

SAME_SPOT_OVERLAP = 0.5
"""Intersection over union, at the level where detection benchmarks call two boxes a match."""

# Pairs are found for this many detections at once, so that a pile of boxes stays near-linear.
_BLOCK = 256

Spot = list[Detection]
"""Detections of different classes that exclude each other, the likeliest first."""

_Floats = NDArray[np.float64]
_Indexes = NDArray[np.intp]


def find_spots(detections: Sequence[Detection]) -> list[Spot]:
    # The order of the input must not matter, even among equal scores.
    ranked = sorted(detections, key=lambda found: (-(found.score or 0), found.outline, found.label))
    if len(ranked) < 2 or ranked[0].score is None:  # ground truth has no rivals
        return [[detection] for detection in ranked]
    shapes = _Shapes(ranked)
    distinct = shapes.leaders(np.arange(len(ranked)), same_class=True)
    survivors = np.array([index for index, leader in distinct.items() if index == leader])
    spots: dict[int, dict[object, Detection]] = {}
    for index, leader in shapes.leaders(survivors, same_class=False).items():
        spots.setdefault(leader, {}).setdefault(_class_of(ranked[index].label), ranked[index])
    return [list(spot.values()) for spot in spots.values()]


@lru_cache(maxsize=1024)
def _class_of(label: str) -> str:
    """Spellings that a search cannot tell apart are one class."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


class _Shapes:
    def __init__(self, detections: Sequence[Detection]) -> None:
        codes: dict[object, int] = {}
        self._classes = np.array(
            [codes.setdefault(_class_of(found.label), len(codes)) for found in detections]
        )
        self._bounds: _Floats = np.array([bounds_of(found.outline) for found in detections])
        self._shapes: NDArray[np.object_] = np.asarray(shapely.box(*self._bounds.T))
        self._upright = np.array([len(found.outline) == 4 for found in detections])
        if outlines := [found.outline for found in detections if len(found.outline) > 4]:
            corners = np.concatenate(outlines).reshape(-1, 2)
            owners = np.repeat(np.arange(len(outlines)), [len(ring) // 2 for ring in outlines])
            polygons = np.asarray(shapely.polygons(shapely.linearrings(corners, indices=owners)))
            crossed = ~shapely.is_valid(polygons)  # corners out of order
            polygons[crossed] = shapely.convex_hull(polygons[crossed])
            self._shapes[~self._upright] = polygons
        self._areas: _Floats = shapely.area(self._shapes)

    def leaders(self, members: _Indexes, *, same_class: bool) -> dict[int, int]:
        """Each member's leader: the likeliest on its spot that follows no other, or else itself."""
        leader = {index: index for index in members.tolist()}
        tree = shapely.STRtree(self._shapes[members])
        free = np.ones(len(self._shapes), dtype=np.bool_)
        for start in range(0, len(members), _BLOCK):
            block = members[start : start + _BLOCK]
            block = block[free[block]]
            asked, found = tree.query(self._shapes[block])
            better, worse = block[asked], members[found]
            wanted = (better < worse) & free[worse]
            wanted &= (self._classes[better] == self._classes[worse]) == same_class
            better, worse = better[wanted], worse[wanted]
            same = self._on_one_spot(better, worse)
            for first, second in zip(better[same].tolist(), worse[same].tolist(), strict=True):
                if leader[first] == first and leader[second] == second:
                    leader[second] = first
                    free[second] = False
        return leader

    def _on_one_spot(self, first: _Indexes, second: _Indexes) -> NDArray[np.bool_]:
        one, other = self._bounds[first], self._bounds[second]
        sides = np.minimum(one[:, 2:], other[:, 2:]) - np.maximum(one[:, :2], other[:, :2])
        areas = self._areas[first], self._areas[second]
        needed = (areas[0] + areas[1]) * SAME_SPOT_OVERLAP / (1 + SAME_SPOT_OVERLAP)
        # Exact for upright boxes, and a bound that spares most polygons the real intersection.
        shared = np.minimum(sides.prod(axis=1), np.minimum(*areas))
        unsure = (shared >= needed) & (needed > 0) & ~(self._upright[first] & self._upright[second])
        shared[unsure] = shapely.area(
            shapely.intersection(self._shapes[first[unsure]], self._shapes[second[unsure]])
        )
        identical = (one == other).all(axis=1)  # all that can be said of points
        return np.asarray(np.where(needed > 0, shared >= needed, identical))
