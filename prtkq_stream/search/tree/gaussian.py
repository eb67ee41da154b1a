"""The paper's Gaussian model of what is left uncomputed."""

import math

from scipy.special import ndtr


def estimate(partial: float, skipped_share: float, lower: float, upper: float) -> float:
    """The mean of the paper's Gaussian over the values that the sound bounds allow.

    As in the paper, it is centred on the partly computed probability and its variance is the
    share of descendants left out. Here its unit is the width of the bounds.
    """
    deviation = math.sqrt(skipped_share) * (upper - lower)
    centre = min(max(partial, lower), upper)
    if deviation < 1e-12:
        return centre
    below, above = (lower - centre) / deviation, (upper - centre) / deviation
    shift = (_density(below) - _density(above)) / float(ndtr(above) - ndtr(below))
    return min(max(centre + deviation * shift, lower), upper)


def _density(x: float) -> float:
    return math.exp(-x * x / 2) / math.sqrt(math.tau)
