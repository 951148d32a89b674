"""Significance in sigmas, and the tail of the statistic's limiting distribution."""

import math
import sys
from statistics import NormalDist

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats

_LAST_DIRECT_TAIL = 35  # in sigmas; erfc underflows near 38
_NEGLIGIBLE_VALUE = 1e-12  # of the largest weight
_AT_THE_MEAN = 1e-3  # an r below this leaves r* few digits
_BISECTIONS = 70  # of a logarithm: enough for float64 from any bracket


def positive(p_value: float) -> float:
    """One that has underflowed becomes the least number, which still has a significance."""
    return max(float(p_value), sys.float_info.min)


def sigmas(p_value: float) -> float | None:
    """The one-sided Gaussian significance; p = 1 has none."""
    return None if p_value >= 1 else -NormalDist().inv_cdf(p_value) + 0.0


def log_tail(z: float) -> float:
    """The logarithm of the Gaussian tail beyond z, for any z."""
    if z < _LAST_DIRECT_TAIL:
        return math.log(math.erfc(z / math.sqrt(2)) / 2)
    # The asymptotic series: the tail is φ(z)/z · (1 - 1/z² + ...).
    return -z * z / 2 - math.log(z * math.sqrt(2 * math.pi)) + math.log1p(-1 / (z * z))


def mixture_sigmas(value: float, weights: Floats) -> float | None:
    """The significance of `value` under Σ weights·χ²₁.

    Barndorff-Nielsen's r* form of the saddlepoint approximation gives z itself, so no tail
    probability is formed that could underflow. With the weights λ, the cumulant function is
    K(t) = -½ Σ ln(1 - 2tλ). At the t where K'(t) = value,

        r = sign(t)·√(2(t·value - K(t))),   u = t·√K''(t),   r* = r + ln(u/r)/r.
    """
    top = float(weights.max(initial=0))
    if top <= 0 or value <= _NEGLIGIBLE_VALUE * top:
        return None
    weights, value = weights[weights > 0] / top, value / top

    t, denominators = _saddlepoint(value, weights)
    cumulant = -np.log(denominators).sum() / 2
    r = math.copysign(math.sqrt(max(2 * (t * value - cumulant), 0)), t)
    if abs(r) < _AT_THE_MEAN:  # r* is 0/0, and tends to a sixth of the skewness
        variance, third_cumulant = 2 * (weights**2).sum(), 8 * (weights**3).sum()
        return float(third_cumulant / variance**1.5 / 6)
    curvature = 2 * ((weights / denominators) ** 2).sum()
    u = t * math.sqrt(curvature)
    return r + math.log(u / r) / r


def _saddlepoint(value: float, weights: Floats) -> tuple[float, Floats]:
    """The t at which K'(t) = Σ λ/(1 - 2tλ) is `value`, and each 1 - 2tλ. The largest λ is 1.

    Far in the tail t nears ½, so the search is for gap = 1 - 2t, which keeps its digits.
    """
    low, high = 1 / value, max(len(weights) / value, 1) * 2
    for _ in range(_BISECTIONS):
        gap = math.sqrt(low * high)
        denominators = 1 - weights + gap * weights
        if (weights / denominators).sum() > value:  # K' falls as the gap grows
            low = gap
        else:
            high = gap
    return (1 - gap) / 2, denominators
