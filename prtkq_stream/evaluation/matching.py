"""Which detections are right, by the rules of the Pascal VOC and COCO benchmarks."""

from typing import NamedTuple, Self

import numpy as np
import shapely

from prtkq_stream.calibration.candidates import Flags, Floats, Integers, class_key
from prtkq_stream.evaluation.boxes import Boxes

_INSIDE_AN_AREA = 0.5


class MatchRule(NamedTuple):
    iou: float = 0.5
    """The least intersection over union."""
    distance: float = 0
    """The greatest distance, where either has no area, as a point has none."""


class Verdicts(NamedTuple):
    right: Flags
    counted: Flags
    """False for those that are not right but lie on something ignored."""


class Overlaps(NamedTuple):
    """The pairs of a detection and a true object that may be one thing."""

    found: Boxes
    truth: Boxes
    rows: Integers
    true_rows: Integers
    closeness: Floats

    @classmethod
    def of(cls, found: Boxes, truth: Boxes, rule: MatchRule) -> Self:
        rows, true_rows = found.close_to(truth, rule.distance)
        ours, theirs = found.take(rows), truth.take(true_rows)
        area, true_area = shapely.area(found.shapes)[rows], shapely.area(truth.shapes)[true_rows]
        flat = (area == 0) | (true_area == 0)
        # Exact for upright boxes, and a bound that spares most polygons the real intersection.
        shared = np.minimum(_shared_area(ours.bounds, theirs.bounds), np.minimum(area, true_area))
        needed = np.where(
            theirs.is_area, _INSIDE_AN_AREA * area, (area + true_area) * rule.iou / (1 + rule.iou)
        )
        needed *= 1 - 1e-9  # a tie is a match, however it rounds
        unsure = (shared >= needed) & ~flat & ~(ours.is_upright & theirs.is_upright)
        shared[unsure] = shapely.area(
            shapely.intersection(ours.shapes[unsure], theirs.shapes[unsure])
        )
        closeness, close = shared / np.where(flat, 1, area + true_area - shared), shared >= needed
        closeness[flat] = -shapely.distance(ours.shapes[flat], theirs.shapes[flat])
        close[flat] = -closeness[flat] <= rule.distance
        return cls(found, truth, rows[close], true_rows[close], closeness[close])

    def class_keys(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each pair's detection, and of its true object."""
        return _keys(self.found)[self.rows], _keys(self.truth)[self.true_rows]

    def of_equal_classes(self) -> Self:
        keys, true_keys = self.class_keys()
        kept = (keys == true_keys) | (true_keys == "")
        return self._replace(
            rows=self.rows[kept], true_rows=self.true_rows[kept], closeness=self.closeness[kept]
        )

    def judge(self, values: Floats) -> Verdicts:
        """From the greatest value down, each takes the closest true object that is still free."""
        ignored = self.truth.is_ignored[self.true_rows]
        order = np.lexsort((-self.closeness, self.rows, -values[self.rows]))
        order = order[~ignored[order]]
        matched: set[int] = set()
        taken: set[int] = set()
        pairs = zip(self.rows[order].tolist(), self.true_rows[order].tolist(), strict=True)
        for row, true_row in pairs:
            if row not in matched and true_row not in taken:
                matched.add(row)
                taken.add(true_row)
        right, counted = np.zeros(len(values), bool), np.ones(len(values), bool)
        right[list(matched)] = True
        counted[self.rows[ignored]] = False
        return Verdicts(right, counted | right)


def _shared_area(first: Floats, second: Floats) -> Floats:
    sides = np.minimum(first[:, 2:], second[:, 2:]) - np.maximum(first[:, :2], second[:, :2])
    return np.asarray(sides.clip(0).prod(axis=1))


def _keys(boxes: Boxes) -> np.ndarray:
    return np.array([class_key(name) for name in boxes.names], object)[boxes.classes]
