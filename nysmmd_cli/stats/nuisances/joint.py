"""One p-value from those of the shapes and of the yields."""

import math
import sys

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.tails import positive

# The standard Gumbel distribution's, π/√6 and Euler's constant.
_GUMBEL_DEVIATION, _GUMBEL_MEAN = 1.283, 0.577
# Below this range its tail rounds to one, and above it the tail is exp(-x).
_GUMBEL_RANGE = -5, 30


def fisher(first: float, second: float) -> float:
    """Fisher's method, for two independent p-values."""
    product = positive(first * second)
    return min(product * (1 - math.log(product)), 1.0)


def ranked_product(shapes: Floats, yield_p: float, drawn_yield_pulls: Floats) -> float:
    """Fisher's product, ranked among those of joint null draws, which need not be independent.

    `shapes` are the statistics of the shapes, the observed one first.
    """
    yield_ps = np.append(yield_p, _two_sided_p_values(drawn_yield_pulls))
    log_products = _log_shape_p_values(shapes) + np.log(yield_ps)
    return float(np.mean(log_products <= log_products[0]))


def past_the_floor(floor: float, shape_p: float, yield_p: float) -> float:
    """For a product that no draw reaches.

    Below the floor this is never less than the yields' own p-value. So it is valid however the two
    depend on each other, and takes no share of alpha from the ranks.
    """
    return min(floor, max(fisher(shape_p, yield_p), yield_p))


def _log_shape_p_values(statistics: Floats) -> Floats:
    """From a Gumbel with the draws' mean and deviation, since ranks would stop at their floor."""
    draws = statistics[1:]
    standardised = (statistics - draws.mean()) / max(draws.std(), sys.float_info.min)
    gumbel = standardised * _GUMBEL_DEVIATION + _GUMBEL_MEAN
    in_range = np.clip(gumbel, *_GUMBEL_RANGE)
    log_tails = np.log(-np.expm1(-np.exp(-in_range)))
    return log_tails - np.maximum(gumbel - in_range, 0)


def _two_sided_p_values(pulls: Floats) -> Floats:
    from scipy.special import erfc

    return np.maximum(erfc(np.abs(pulls) / math.sqrt(2)), sys.float_info.min)
