"""Significance in sigmas, and the tail of the statistic's limiting distribution."""

import math
import sys
from statistics import NormalDist

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats


def positive(p_value: float) -> float:
    """One that has underflowed becomes the least number, which still has a significance."""
    return max(float(p_value), sys.float_info.min)


def sigmas(p_value: float) -> float | None:
    """The one-sided Gaussian significance; p = 1 has none."""
    return None if p_value >= 1 else -NormalDist().inv_cdf(p_value) + 0.0


def log_tail(z: float) -> float:
    """The logarithm of the Gaussian tail beyond z, for any z."""
    if z < 35:
        return math.log(math.erfc(z / math.sqrt(2)) / 2)
    return -z * z / 2 - math.log(z * math.sqrt(2 * math.pi)) + math.log1p(-1 / (z * z))


def mixture_sigmas(value: float, weights: Floats) -> float | None:
    """The significance of `value` under Σ weights·χ²₁.

    Barndorff-Nielsen's r* form of the saddlepoint approximation gives z itself, so no tail
    probability is formed that could underflow.
    """
    top = float(weights.max(initial=0))
    if top <= 0 or value <= 1e-12 * top:
        return None
    weights, value = weights[weights > 0] / top, value / top

    def denominators(gap: float) -> Floats:  # 1 - 2tλ, with gap = 1 - 2t kept to full precision
        return 1 - weights + gap * weights

    low, high = 1 / value, max(len(weights) / value, 1) * 2
    for _ in range(70):  # the slope of the cumulant function falls as the gap grows
        gap = math.sqrt(low * high)
        low, high = (gap, high) if (weights / denominators(gap)).sum() > value else (low, gap)
    tilt, terms = (1 - gap) / 2, denominators(gap)
    root = math.copysign(math.sqrt(max(2 * tilt * value + np.log(terms).sum(), 0)), tilt)
    if abs(root) < 1e-3:  # at the mean, r* is 0/0 and tends to a sixth of the skewness
        return float(8 * (weights**3).sum() / (2 * (weights**2).sum()) ** 1.5 / 6)
    standardised = tilt * math.sqrt(2 * ((weights / terms) ** 2).sum())
    return root + math.log(standardised / root) / root
