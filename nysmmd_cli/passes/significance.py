"""The numbers that accompany the decision: the tail, the effect size, the components."""

import math
import sys
from typing import Any

from nysmmd_cli.passes.analysis import Analysis
from nysmmd_cli.stats.adaptive import MaxZ
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.bins import BinPermutations
from nysmmd_cli.stats.covariance import Covariance
from nysmmd_cli.stats.resampling import Resampling
from nysmmd_cli.stats.statistic import Statistic
from nysmmd_cli.stats.tails import log_tail, mixture_sigmas

# benchmarks/tails.py measures where the approximation holds.
TRUSTED_ROWS = 200
CHECKED_SIGMAS = 5


def significance(analysis: Analysis, statistics: Floats, difference: Floats) -> dict[str, Any]:
    resampling, model = analysis.resampling, analysis.model
    if (covariance := model.covariance) is None:
        return {"components": _components(model.statistic, difference)}
    square, trace = float(statistics[0] ** 2), float(covariance.eigenvalues.sum())
    # A real difference widens the permutations of bins, so their mean would overstate the noise.
    by_bins = isinstance(resampling, BinPermutations)
    null_squares = statistics[1:] ** 2
    noise = trace if by_bins else float(null_squares.mean())
    error = covariance.mmd2_error(model.statistic.project(difference))
    if noise > 2 * trace and not by_bins:  # the pool lacks rare rows
        error = max(error, float(null_squares.std()))
    effect = {"mmd2": square - noise, "mmd2_error": error}
    if analysis.plan.weights:
        return effect | {"asymptotic_caveat": "not given with weights"}
    if (z := mixture_sigmas(square - model.remainder, covariance.eigenvalues)) is None:
        return effect
    log_p = log_tail(z)
    return effect | {
        "asymptotic_z": z,
        "asymptotic_p_value": max(math.exp(log_p), sys.float_info.min),
        "asymptotic_log10_p": log_p / math.log(10),
        "asymptotic_caveat": _caveat(resampling, covariance, noise, model.remainder, z),
    }


def _components(statistic: Statistic, difference: Floats) -> list[dict[str, Any]]:
    assert isinstance(statistic, MaxZ)
    scores = statistic.z_scores(statistic.project(difference[None]))[0]
    components: list[dict[str, Any]] = [
        {"bandwidth": scan.feature_map.bandwidth, "ridge": ridge, "z": float(z)}
        for scan, row in zip(statistic.scans, scores, strict=True)
        for ridge, z in zip(statistic.ridges, row, strict=True)
    ]
    return sorted(components, key=lambda component: -component["z"])


def _caveat(
    resampling: Resampling, covariance: Covariance, null_mean: float, remainder: float, z: float
) -> str | None:
    smaller = min(resampling.n_x, resampling.n_y)
    if smaller < TRUSTED_ROWS:
        return "not to be trusted: a sample is too small"
    if smaller < TRUSTED_ROWS * covariance.kurtosis:
        return "not to be trusted: a few rare rows dominate"
    trace = covariance.eigenvalues.sum()
    if remainder > 0.25 * trace:
        return "not to be trusted: too few features stand in for this kernel"
    mean_ratio = null_mean / (trace + remainder)
    # One χ² has the deviation √2, and a mixture less.
    mean_is_off = abs(mean_ratio - 1) > 0.1 + 5 * math.sqrt(2 / resampling.permutations)
    is_thin = covariance.rows < min(resampling.rows, 10 * TRUSTED_ROWS * covariance.kurtosis)
    if mean_is_off or is_thin:
        return "not to be trusted: the pool is too small for these data; raise --pool"
    return f"an extrapolation beyond {CHECKED_SIGMAS} sigma" if abs(z) > CHECKED_SIGMAS else None
