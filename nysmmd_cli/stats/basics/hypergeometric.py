"""The exact tails of a region's count, however small they are."""

import math

import numpy as np

_TERMS = 4096  # that are summed; a geometric series bounds the rest


def log_upper_tail(seen: int, inside: int, own: int, other: int) -> float:
    """ln P(`seen` or more of a sample's `own` rows are among `inside` random ones of all).

    It is never too small. Up to the mean, where the tail is about a half or more, it is 0.
    """
    if seen * (own + other) <= inside * own:
        return 0.0
    log_first = (
        _log_choose(own, seen)
        + _log_choose(other, inside - seen)
        - _log_choose(own + other, inside)
    )
    counts = np.arange(seen, min(inside, own, seen + _TERMS) + 1, dtype=float)
    # From each count's chance to the next one's. Past the mean these are below 1, and falling.
    ratios = (own - counts) * (inside - counts) / ((counts + 1) * (other - inside + counts + 1))
    terms = np.cumprod(ratios)
    rest = terms[-1] * ratios[-1] / (1 - ratios[-1])
    return min(log_first + math.log1p(terms.sum() + rest), 0.0)


def _log_choose(total: int, chosen: int) -> float:
    return math.lgamma(total + 1) - math.lgamma(chosen + 1) - math.lgamma(total - chosen + 1)
