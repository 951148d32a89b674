"""Compare the numbers of events, as sums of weights, and join that with the test of the shapes."""

import math
import sys

import numpy as np

from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.weights import WeightSums


def poisson_p_value(x: WeightSums, y: WeightSums) -> float:
    """Two-sided. With constant weights it is the exact binomial test, given the total count."""
    from scipy.special import betainc

    unit_x, unit_y = x.squares / x.total, y.squares / y.total
    n_x, n_y, total = x.effective_rows, y.effective_rows, unit_x + unit_y
    tails = betainc(n_y, n_x + 1, unit_x / total), betainc(n_x, n_y + 1, unit_y / total)
    return positive(min(2 * min(tails), 1))


def gaussian_p_values(pulls: Floats) -> Floats:
    from scipy.special import erfc

    return np.maximum(erfc(np.abs(pulls) / math.sqrt(2)), sys.float_info.min)


def fisher(first: float, second: float) -> float:
    """For two independent p-values."""
    product = positive(first * second)
    return min(product * (1 - math.log(product)), 1.0)


def ranked_product(shape_p: float, yield_p: float, shapes: Floats, yield_pulls: Floats) -> float:
    """Fisher's product, ranked among those of joint null draws of the two statistics."""
    count = len(shapes)
    shape_ps = (count - np.searchsorted(np.sort(shapes), shapes)) / (count + 1)
    as_small = shape_ps * gaussian_p_values(yield_pulls) <= shape_p * yield_p
    return (1 + int(as_small.sum())) / (count + 1)


def positive(p_value: float) -> float:
    return max(float(p_value), sys.float_info.min)
