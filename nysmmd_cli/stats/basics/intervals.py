"""The uncertainty of a rejection rate."""

import math
from statistics import NormalDist

_Z_95 = NormalDist().inv_cdf(0.975)  # 2.5% lies beyond it on each side


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95% score interval, which the paper uses for its error bars."""
    z = _Z_95
    centre = (successes + z**2 / 2) / (trials + z**2)
    reach = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    # At the ends, rounding must not leave the observed rate outside.
    low = 0.0 if successes == 0 else centre - reach
    high = 1.0 if successes == trials else centre + reach
    return low, high
