"""Logistic regression with shared weights, and each class's own shrunk toward them."""

from typing import NamedTuple

import numpy as np

from prtkq_stream.calibration.candidates import Flags, Floats, Integers

_MAX_STEPS = 100
_CONVERGED = 1e-3


class Weights(NamedTuple):
    shared: Floats
    own: Floats
    """A row for each class, which adds to the first of the shared weights."""

    def logits(self, terms: Floats, classes: Integers) -> Floats:
        own = np.einsum("ij,ij->i", terms[:, : self.own.shape[1]], self.own[classes])
        return np.asarray(np.einsum("ij,j->i", terms, self.shared) + own)

    def chances(self, terms: Floats, classes: Integers) -> Floats:
        return np.asarray(0.5 + 0.5 * np.tanh(self.logits(terms, classes) / 2))


class Prior(NamedTuple):
    """Independent normal beliefs about the weights. A class's own are believed to be 0."""

    shared_mean: Floats
    shared_precision: Floats
    own_precision: Floats


def regress(
    terms: Floats, classes: Integers, right: Flags, prior: Prior, start: Weights
) -> Weights:
    """The likeliest weights, by Newton's method."""
    order = np.argsort(classes, kind="stable")
    problem = _Problem(terms[order], classes[order], right[order], prior)
    weights, loss = start, problem.loss(start)
    for _ in range(_MAX_STEPS):
        step, length = problem.newton_step(weights), 1.0
        while True:
            moved = Weights(weights.shared - length * step.shared, weights.own - length * step.own)
            if (moved_loss := problem.loss(moved)) <= loss + _CONVERGED:
                break
            length /= 2
        if loss - moved_loss < _CONVERGED:
            return moved
        weights, loss = moved, moved_loss
    return weights


class _Problem(NamedTuple):
    terms: Floats
    classes: Integers
    """In ascending order."""
    right: Flags
    prior: Prior

    def loss(self, weights: Weights) -> float:
        logits, prior = weights.logits(self.terms, self.classes), self.prior
        surprise = np.logaddexp(0, np.where(self.right, -logits, logits)).sum()
        shared = prior.shared_precision * (weights.shared - prior.shared_mean) ** 2
        return float(surprise + (shared.sum() + (prior.own_precision * weights.own**2).sum()) / 2)

    def newton_step(self, weights: Weights) -> Weights:
        """Classes meet only in the shared weights, so each one's block is solved on its own."""
        slopes, curvatures = self._derivatives_by_class(weights)
        prior, width = self.prior, weights.own.shape[1]
        own_slopes = slopes[:, :width] + prior.own_precision * weights.own
        inverses = np.linalg.inv(curvatures[:, :width, :width] + np.diag(prior.own_precision))
        couplings = curvatures[:, :width]
        pulls = inverses @ couplings
        slope = slopes.sum(axis=0) + prior.shared_precision * (weights.shared - prior.shared_mean)
        curvature = curvatures.sum(axis=0) + np.diag(prior.shared_precision)
        shared = np.linalg.solve(
            curvature - np.einsum("cij,cik->jk", couplings, pulls),
            slope - np.einsum("cij,ci->j", pulls, own_slopes),
        )
        return Weights(shared, np.einsum("cij,cj->ci", inverses, own_slopes) - pulls @ shared)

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
