"""What a calibration looks at in a detection.

Beyond the detection itself, that is only the better-scored boxes that touch it. So no probability
depends on where the detector's output was cut off, nor on whether an image is a tile or a map.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from prtkq_stream.calibration.candidates import Candidates, Flags, Floats, Integers
from prtkq_stream.calibration.overlaps import OVERLAP_TERMS, greatest_overlaps
from prtkq_stream.calibration.rivals import leaders

CLASS_TERMS = ("constant", "score", "size", "aspect")
"""The first of TERMS. For these, a class's own weights add to the shared ones."""
TERMS = (*CLASS_TERMS, "score-bend", "size-squared", "aspect-squared", "rival", *OVERLAP_TERMS)

_SCORE_MARGIN = 1e-6
_WIDEST = np.log(8)
# An image whose boxes lie this far beyond the sizes fitted must be in other units.
_FOREIGN = np.log(4)


class Measures(NamedTuple):
    """What does not depend on any fit."""

    scores: Floats
    sizes: Floats
    """The logarithm of the side of a square as large as the bounds; NaN if they have no area."""
    aspects: Floats
    """The logarithm of width over height."""
    surroundings: Floats
    """A column for the rival's score, and one for each overlap term."""

    def take(self, rows: Flags | slice) -> Self:
        return type(self)(*(column[rows] for column in self))


@dataclass(frozen=True, slots=True)
class Domain:
    """What a calibration was fitted on. It extrapolates to nothing else."""

    lowest_score: float
    small_size: float
    typical_size: float
    large_size: float

    @classmethod
    def of(cls, measures: Measures, right: Flags) -> Self:
        sized = ~np.isnan(measures.sizes)
        sizes = np.zeros(3)
        if (sized & right).any():
            sizes[[0, 2]] = np.percentile(measures.sizes[sized], [0.5, 99.5])
            sizes[1] = np.clip(np.median(measures.sizes[sized & right]), sizes[0], sizes[2])
        return cls(float(measures.scores.min()), *(float(f"{size:.4g}") for size in np.exp(sizes)))

    def in_other_units(self, sizes: Floats, images: Integers) -> Flags:
        image = np.unique(images, return_inverse=True)[1]
        sized = ~np.isnan(sizes)
        counts = np.maximum(np.bincount(image, sized), 1)
        means = (np.bincount(image, np.nan_to_num(sizes)) / counts)[image]
        low, high = np.log(self.small_size) - _FOREIGN, np.log(self.large_size) + _FOREIGN
        return np.asarray(sized & ((means < low) | (means > high)))

    def terms(self, measures: Measures) -> Floats:
        """A column for each of TERMS."""
        scores = np.maximum(measures.scores, self.lowest_score)
        scores = scores.clip(_SCORE_MARGIN, 1 - _SCORE_MARGIN)
        small, typical, large = np.log([self.small_size, self.typical_size, self.large_size])
        size = np.nan_to_num(measures.sizes.clip(small, large) - typical)
        aspect = np.where(np.isnan(measures.sizes), 0, measures.aspects.clip(-_WIDEST, _WIDEST))
        bend = -np.log1p(-scores)
        own = [np.ones(len(scores)), np.log(scores) + bend, size, aspect]
        return np.column_stack([*own, bend, size**2 / 2, aspect**2 / 2, measures.surroundings])


def measure(candidates: Candidates) -> Measures:
    scores = candidates.scores
    sides = candidates.bounds[:, 2:] - candidates.bounds[:, :2]
    widths, heights = np.log(sides, out=np.full(sides.shape, np.nan), where=sides > 0).T
    leader = leaders(candidates.spots)
    rival = np.where(leader == np.arange(len(scores)), 0, scores[leader])
    surroundings = np.column_stack([rival, greatest_overlaps(candidates)])
    return Measures(scores, (widths + heights) / 2, widths - heights, surroundings)
