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


def ranked_product(shapes: Floats, yield_p: float, yield_pulls: Floats) -> float:
    """Fisher's product, ranked among those of joint null draws. The observed shape comes first.

    A Gumbel tail stands in for the shapes' p-values, which would stop at their floor.
    """
    reduced = (shapes - shapes[1:].mean()) / max(shapes[1:].std(), 1e-300) * 1.283 + 0.577
    near = np.clip(reduced, -5, 30)
    log_shape_ps = np.log(-np.expm1(-np.exp(-near))) - np.maximum(reduced - near, 0)
    logs = log_shape_ps + np.log(np.append(yield_p, gaussian_p_values(yield_pulls)))
    return float(np.mean(logs <= logs[0]))


def positive(p_value: float) -> float:
    return max(float(p_value), sys.float_info.min)
