"""Fits a calibration to detections that are known to be right or wrong."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from prtkq_stream.calibration.candidates import Candidates, Flags, Floats, Integers, class_key
from prtkq_stream.calibration.features import TERMS, Domain, Measures, measure
from prtkq_stream.calibration.model import Calibration
from prtkq_stream.calibration.regression import Prior, Weights, learn_spread, regress
from prtkq_stream.calibration.rivals import chance_left, part_companions, rival_pairs

FOLDS = 5

# With no evidence, the scores stay as they are. The curve's height and slope follow the truth
# almost freely; everything else moves only as far as the truth insists.
_PRIOR = Prior(
    shared_mean=np.array([float(term == "score") for term in TERMS]),
    shared_precision=np.array([0.1 if term in ("constant", "score") else 2.0 for term in TERMS]),
    own_precision=np.array([4.0, 40.0, 15.0, 15.0]),
)
# Two classes are companions if both were right on one spot at least this share as often as
# independent detections would have been. True rivals hardly ever are.
_COMPANY = 0.25
_DECIMALS = 4


class Sample(NamedTuple):
    """Candidates, measured, each with its verdict."""

    names: Sequence[str]
    """Class keys."""
    classes: Integers
    spots: Integers
    measures: Measures
    right: Flags

    @classmethod
    def of(cls, candidates: Candidates, right: Flags) -> Self:
        names, codes = np.unique(
            [class_key(name) for name in candidates.names], return_inverse=True
        )
        classes = codes[candidates.classes]
        return cls(names.tolist(), classes, candidates.spots, measure(candidates), right)

    def take(self, rows: Flags) -> Self:
        columns = self.classes[rows], self.spots[rows], self.measures.take(rows), self.right[rows]
        return type(self)(self.names, *columns)

    def probabilities(self, calibration: Calibration) -> Floats:
        return calibration.predict(self.measures, self.names, self.classes, self.spots)[0]


def fit(sample: Sample) -> Calibration:
    names, classes, spots, measures, right = sample
    domain = Domain.of(measures, right)
    terms = domain.terms(measures)
    start = Weights(_PRIOR.shared_mean, np.zeros((len(names), len(_PRIOR.own_precision))))
    # A first fit, blind to rivalry, says how often two classes would both be right by chance.
    blind, prior = learn_spread(terms, classes, right, _PRIOR, start)
    companions = _companions(sample, blind.chances(terms, classes))
    open_to_it = chance_left(part_companions(spots, classes, companions), 1.0 * right) > 0
    weights = regress(terms[open_to_it], classes[open_to_it], right[open_to_it], prior, blind)
    return Calibration(
        domain,
        _rounded(weights.shared),
        {names[code]: _rounded(weights.own[code]) for code in np.unique(classes)},
        tuple((names[first], names[second]) for first, second in companions),
    )


def held_out(sample: Sample, order: Integers) -> Floats:
    """Each row's probability by a calibration that was fitted without its part of the sample.

    The parts are runs of `order` with equally many right detections. Runs keep a video's frames,
    or a map's district, together, where a random split would test on what it had all but seen.
    """
    right_so_far = np.cumsum(sample.right[order])
    folds = np.empty(len(order), dtype=np.int64)
    folds[order] = right_so_far * FOLDS // (right_so_far[-1] + 1)
    probabilities = np.empty(len(order))
    for fold in np.unique(folds):
        tested = folds == fold
        probabilities[tested] = sample.take(tested).probabilities(fit(sample.take(~tested)))
    return probabilities


def _companions(sample: Sample, chances: Floats) -> list[tuple[int, int]]:
    seen: defaultdict[tuple[int, int], float] = defaultdict(float)
    expected = seen.copy()
    for first, second in rival_pairs(sample.spots):
        classes = np.sort([sample.classes[first], sample.classes[second]], axis=0)
        pairs = zip(*classes.tolist(), strict=True)
        both_right = (sample.right[first] & sample.right[second]).tolist()
        both_chance = (chances[first] * chances[second]).tolist()
        for pair, right, chance in zip(pairs, both_right, both_chance, strict=True):
            seen[pair] += right
            expected[pair] += chance
    return sorted(pair for pair in seen if seen[pair] >= max(1, _COMPANY * expected[pair]))


def _rounded(weights: Floats) -> tuple[float, ...]:
    return tuple((weights.round(_DECIMALS) + 0.0).tolist())  # adding 0 mends a negative zero
