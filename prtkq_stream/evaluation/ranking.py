"""How good some answers are, given the value that ranks each and whether it is right."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prtkq_stream.calibration.candidates import Flags, Floats
from prtkq_stream.limits import TOLERANCE

# Detectors' countless faint boxes are easy to be right about, and would hide any error above.
_LEAST_STATED = 0.1
_BANDS = 10
_THRESHOLD_DIGITS = 3


class Cut(NamedTuple):
    threshold: float
    answers: int
    right: int
    precision: float | None
    recall: float | None


class Band(NamedTuple):
    """The answers whose value lies in one tenth of the scale."""

    low: float
    high: float
    answers: int
    stated: float
    observed: float


class Ranking:
    def __init__(self, values: Floats, right: Flags, true_answers: int) -> None:
        """A value of 0 is no answer. `true_answers` includes those that were missed."""
        order = np.flatnonzero(values > 0)
        order = order[np.argsort(-values[order], kind="stable")]
        self.values, self.right, self.true_answers = (
            np.minimum(values[order], 1),
            right[order],
            true_answers,
        )

    def curve(self) -> tuple[Floats, Floats, Floats]:
        """Each distinct value, from the top, with the precision and recall down to it."""
        ends = np.flatnonzero(np.diff(self.values, append=0))
        right = np.cumsum(self.right, dtype=float)[ends]
        return self.values[ends], right / (ends + 1), right / max(self.true_answers, 1)

    def average_precision(self) -> float | None:
        """The area under the curve, with no interpolation."""
        _, precisions, recalls = self.curve()
        return float(precisions @ np.diff(recalls, prepend=0)) if self.true_answers else None

    def at(self, threshold: float) -> Cut:
        kept = self.right[self.values >= threshold - TOLERANCE]
        right = int(kept.sum())
        precision = right / len(kept) if len(kept) else None
        recall = right / self.true_answers if self.true_answers else None
        return Cut(threshold, len(kept), right, precision, recall)

    def for_precision(self, wanted: float) -> Cut | None:
        """Of the short thresholds that are this precise, the highest with the most recall."""
        thresholds = np.arange(10**_THRESHOLD_DIGITS, 0, -1) / 10**_THRESHOLD_DIGITS
        answers = np.searchsorted(-self.values, TOLERANCE - thresholds, side="right")
        right = np.cumsum(np.append(0, self.right))[answers]
        right[right < wanted * answers - TOLERANCE] = 0
        return self.at(float(thresholds[right.argmax()])) if right.any() else None

    def reliability(self) -> list[Band]:
        numbers = np.minimum(((self.values + TOLERANCE) * _BANDS).astype(int), _BANDS - 1)
        bands = []
        for number in np.unique(numbers).tolist():
            rows = numbers == number
            means = float(self.values[rows].mean()), float(self.right[rows].mean())
            bands.append(Band(number / _BANDS, (number + 1) / _BANDS, int(rows.sum()), *means))
        return bands

    def calibration_error(self) -> float | None:
        """The mean gap between stated and observed, over the answers stated at 0.1 or more."""
        return self._mean_over_bands(lambda band: abs(band.stated - band.observed))

    def error_by_chance(self) -> float | None:
        """The calibration error that true probabilities would show, with this few answers."""
        return self._mean_over_bands(
            lambda band: math.sqrt(2 / math.pi * band.stated * (1 - band.stated) / band.answers)
        )

    def squared_error(self) -> float:
        """The Brier score. Unlike the calibration error, it also rewards telling cases apart."""
        return float(np.mean((self.values - self.right) ** 2))

    def _mean_over_bands(self, gap: Callable[[Band], float]) -> float | None:
        bands = [band for band in self.reliability() if band.low >= _LEAST_STATED]
        answers = sum(band.answers for band in bands)
        return sum(band.answers * gap(band) for band in bands) / answers if answers else None
