"""The numbers that accompany the decision: the asymptotic tail and the effect size."""

import math
import sys
from typing import Any

import numpy as np

from nysmmd_cli.passes.analysis import Analysis
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.bins import BinPermutations
from nysmmd_cli.stats.covariance import mmd2_error
from nysmmd_cli.stats.tails import log_tail, mixture_sigmas

# benchmarks/tails.py measures where the approximation holds.
TRUSTED_ROWS = 200
CHECKED_SIGMAS = 5


def significance(analysis: Analysis, statistics: Floats, difference: Floats) -> dict[str, Any]:
    resampling, covariance = analysis.resampling, analysis.covariance
    square, null_squares = statistics[0] ** 2, statistics[1:] ** 2
    null_covariance = covariance.matrix * (1 / resampling.n_x + 1 / resampling.n_y)
    trace = float(np.trace(null_covariance))
    # A real difference widens the permutations of bins, so their mean would overstate the noise.
    noise = trace if isinstance(resampling, BinPermutations) else float(null_squares.mean())
    effect = {
        "mmd2": float(square - noise),
        "mmd2_error": mmd2_error(difference @ analysis.whitening, null_covariance),
    }
    z = mixture_sigmas(float(square), np.linalg.eigvalsh(null_covariance))
    if z is None:
        return effect | {"asymptotic_p_value": 1.0 if trace > 0 else None}
    log_p = log_tail(z)
    return effect | {
        "asymptotic_z": z,
        "asymptotic_p_value": max(math.exp(log_p), sys.float_info.min),
        "asymptotic_log10_p": log_p / math.log(10),
        "asymptotic_caveat": _caveat(analysis, z),
    }


def _caveat(analysis: Analysis, z: float) -> str | None:
    resampling, pool = analysis.resampling, len(analysis.plan.pool)
    smaller = min(resampling.n_x, resampling.n_y)
    if smaller < TRUSTED_ROWS:
        return "not to be trusted: a sample is too small"
    if smaller < TRUSTED_ROWS * analysis.covariance.kurtosis:
        return "not to be trusted: a few rare rows dominate"
    if pool < resampling.rows and pool < 10 * TRUSTED_ROWS * analysis.covariance.kurtosis:
        return "not to be trusted: the pool is too small for these data; raise --pool"
    return f"an extrapolation beyond {CHECKED_SIGMAS} sigma" if z > CHECKED_SIGMAS else None
