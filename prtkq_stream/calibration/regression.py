"""Logistic regression with shared weights, and each class's own shrunk toward them."""

from typing import NamedTuple, Self

import numpy as np

from prtkq_stream.calibration.candidates import Flags, Floats, Integers

_MAX_STEPS = 100
_CONVERGED = 1e-3
_SPREAD_ROUNDS = 3
# The given belief about how much classes differ counts for as much as this many classes seen.
_SPREAD_WORTH = 3


class Weights(NamedTuple):
    shared: Floats
    own: Floats
    """A row for each class, which adds to the first of the shared weights."""

    def logits(self, terms: Floats, classes: Integers) -> Floats:
        own = np.einsum("ij,ij->i", terms[:, : self.own.shape[1]], self.own[classes])
        return np.asarray(np.einsum("ij,j->i", terms, self.shared) + own)

    def chances(self, terms: Floats, classes: Integers) -> Floats:
        return np.asarray(0.5 + 0.5 * np.tanh(self.logits(terms, classes) / 2))

    def less(self, step: Self, length: float) -> Self:
        return type(self)(self.shared - length * step.shared, self.own - length * step.own)


class Prior(NamedTuple):
    """Independent normal beliefs about the weights. A class's own are believed to be 0."""

    shared_mean: Floats
    shared_precision: Floats
    own_precision: Floats


def regress(
    terms: Floats, classes: Integers, right: Flags, prior: Prior, start: Weights
) -> Weights:
    """The likeliest weights."""
    return _Problem.of(terms, classes, right, prior).solve(start)


def learn_spread(
    terms: Floats, classes: Integers, right: Flags, prior: Prior, start: Weights
) -> tuple[Weights, Prior]:
    """Also learn how much classes differ, and so how far to shrink them (MacKay's update)."""
    problem = _Problem.of(terms, classes, right, prior)
    weights = problem.solve(start)
    for _ in range(_SPREAD_ROUNDS):
        squares = (weights.own**2).sum(axis=0) + _SPREAD_WORTH / prior.own_precision
        precision = (problem.classes_determined(weights) + _SPREAD_WORTH) / squares
        problem = problem._replace(prior=prior._replace(own_precision=precision))
        weights = problem.solve(weights)
    return weights, problem.prior


class _Problem(NamedTuple):
    terms: Floats
    classes: Integers
    """In ascending order."""
    right: Flags
    prior: Prior

    @classmethod
    def of(cls, terms: Floats, classes: Integers, right: Flags, prior: Prior) -> Self:
        order = np.argsort(classes, kind="stable")
        return cls(terms[order], classes[order], right[order], prior)

    def solve(self, weights: Weights) -> Weights:
        """Newton's method, with steps halved until they help."""
        loss = self._loss(weights)
        for _ in range(_MAX_STEPS):
            step, length = self._newton_step(weights), 1.0
            while (lower := self._loss(weights.less(step, length))) > loss + _CONVERGED:
                length /= 2
            weights, gain, loss = weights.less(step, length), loss - lower, lower
            if gain < _CONVERGED:
                break
        return weights

    def classes_determined(self, weights: Weights) -> Floats:
        """For each own weight, of how many classes the data decide it, rather than the prior."""
        variances = self._own_inverses(self._derivatives_by_class(weights)[1]).diagonal(0, 1, 2)
        return np.asarray((1 - self.prior.own_precision * variances).sum(axis=0))

    def _loss(self, weights: Weights) -> float:
        logits, prior = weights.logits(self.terms, self.classes), self.prior
        surprise = np.logaddexp(0, np.where(self.right, -logits, logits)).sum()
        shared = prior.shared_precision * (weights.shared - prior.shared_mean) ** 2
        return float(surprise + (shared.sum() + (prior.own_precision * weights.own**2).sum()) / 2)

    def _newton_step(self, weights: Weights) -> Weights:
        """Classes meet only in the shared weights, so each one's block is solved on its own."""
        slopes, curvatures = self._derivatives_by_class(weights)
        prior, width = self.prior, weights.own.shape[1]
        own_slopes = slopes[:, :width] + prior.own_precision * weights.own
        inverses = self._own_inverses(curvatures)
        couplings = curvatures[:, :width]
        pulls = inverses @ couplings
        slope = slopes.sum(axis=0) + prior.shared_precision * (weights.shared - prior.shared_mean)
        curvature = curvatures.sum(axis=0) + np.diag(prior.shared_precision)
        shared = np.linalg.solve(
            curvature - np.einsum("cij,cik->jk", couplings, pulls),
            slope - np.einsum("cij,ci->j", pulls, own_slopes),
        )
        return Weights(shared, np.einsum("cij,cj->ci", inverses, own_slopes) - pulls @ shared)

    def _own_inverses(self, curvatures: Floats) -> Floats:
        width = len(self.prior.own_precision)
        return np.linalg.inv(curvatures[:, :width, :width] + np.diag(self.prior.own_precision))

    def _derivatives_by_class(self, weights: Weights) -> tuple[Floats, Floats]:
        chances = weights.chances(self.terms, self.classes)
        errors, variances = chances - self.right, chances * (1 - chances)
        edges = np.searchsorted(self.classes, np.arange(len(weights.own) + 1))
        slopes, curvatures = [], []
        for rows in map(slice, edges[:-1], edges[1:]):
            terms = self.terms[rows]
            slopes.append(errors[rows] @ terms)
            curvatures.append(terms.T @ (terms * variances[rows, None]))
        return np.array(slopes), np.array(curvatures)
