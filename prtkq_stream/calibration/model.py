"""A fitted calibration.

A logistic curve over the terms in `features` gives the chance that a detection is right, given
that no better rival on its spot is. Its probability is that chance times what those rivals leave,
so a spot's probabilities sum to 1 at most, as a mux requires.
"""

import hashlib
import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from prtkq_stream.calibration.candidates import Candidates, Flags, Floats, Integers, class_key
from prtkq_stream.calibration.features import CLASS_TERMS, TERMS, Domain, Measures, measure
from prtkq_stream.calibration.regression import Weights
from prtkq_stream.calibration.rivals import chance_left, part_companions

# No amount of truth that anyone labels can show more certainty.
_MOST = 0.9999
_LEAST = 1e-12
_DIGITS = 5
_MAX_WARNINGS = 10
_ROWS_AT_ONCE = 2**13

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Calibration:
    domain: Domain
    shared: tuple[float, ...]
    """A weight for each of TERMS."""
    classes: Mapping[str, tuple[float, ...]] = field(hash=False)
    """By class key, what to add to the weights of CLASS_TERMS."""
    companions: tuple[tuple[str, str], ...]
    """Classes that are no rivals, since both can be on one spot, like a rider and a motorbike."""
    _warned: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    def apply(self, candidates: Candidates) -> tuple[Floats, Integers]:
        """Each candidate's probability and its spot, with companions on spots of their own."""
        if not len(candidates.scores):
            return candidates.scores, candidates.spots
        measures = measure(candidates)
        foreign = self.domain.in_other_units(measures.sizes, candidates.images)
        measures.sizes[foreign] = np.nan
        self._warn_of_novelties(candidates, foreign)
        return self.predict(measures, candidates.names, candidates.classes, candidates.spots)

    def predict(
        self, measures: Measures, names: Sequence[str], classes: Integers, spots: Integers
    ) -> tuple[Floats, Integers]:
        codes: dict[str, int] = {}
        classes = np.array([codes.setdefault(class_key(n), len(codes)) for n in names])[classes]
        own = np.array([self.classes.get(key, [0.0] * len(CLASS_TERMS)) for key in codes])
        weights, chances = Weights(np.array(self.shared), own), np.empty(len(classes))
        for start in range(0, len(classes), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            chances[rows] = weights.chances(self.domain.terms(measures.take(rows)), classes[rows])
        # Below the scores that were fitted, the curve falls straight to nothing.
        chances *= np.minimum(measures.scores / self.domain.lowest_score, 1)
        chances = np.minimum(chances, _MOST)
        companions = [(codes[a], codes[b]) for a, b in self.companions if {a, b} <= codes.keys()]
        spots = part_companions(spots, classes, companions)
        return _rounded_down(chances * chance_left(spots, chances)), spots

    @property
    def fingerprint(self) -> str:
        """Equal for equal calibrations, however their files are laid out."""
        return hashlib.sha256(json.dumps(self.to_dict(), sort_keys=True).encode()).hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        return {
            "domain": asdict(self.domain),
            "shared": dict(zip(TERMS, self.shared, strict=True)),
            "classes": {
                key: dict(zip(CLASS_TERMS, weights, strict=True))
                for key, weights in sorted(self.classes.items())
            },
            "companions": sorted(sorted(pair) for pair in self.companions),
        }

    def _warn_of_novelties(self, candidates: Candidates, foreign: Flags) -> None:
        domain = self.domain
        if foreign.mean() > 0.5:
            self._warn(
                f"was fitted on boxes of {domain.small_size:g} to {domain.large_size:g} a side, "
                "and these are far from that, so their size is left out of account; "
                "calibrate on detections in the same units"
            )
        if candidates.scores.min() < domain.lowest_score / 2:
            self._warn(
                f"was fitted on scores from {domain.lowest_score:g}, and can only guess at lower "
                "ones; calibrate on those too, or drop them with --min-score"
            )
        for code in np.unique(candidates.classes):
            if class_key(name := candidates.names[code]) not in self.classes:
                self._warn(f"does not know the class {name[:80]!r}, which gets the shared curve")

    def _warn(self, message: str) -> None:
        if message not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(message)
            log.warning("the calibration %s", message)


def _rounded_down(probabilities: Floats) -> Floats:
    """Short numbers keep documents readable, and rounding down keeps a spot's sum within 1."""
    probabilities = np.maximum(probabilities, _LEAST)
    scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(probabilities)))
    return np.asarray(np.floor(probabilities * scale) / scale)
