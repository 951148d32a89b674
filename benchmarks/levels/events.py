"""Studies of events other than a rejection: an error that misses the truth, a column blamed."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.levels import draws
from benchmarks.levels.study import ALPHA, Rng, Study, tested

# A Gaussian misses by two errors 4.6% of the time. Errors that are a fifth too small miss 11% of
# the time, and errors that are a fifth too large 1.6%.
MOST_MISSES, FEWEST_MISSES = 0.11, 0.016
COVERAGE_REPEATS = 1000


def _mean_kernel(bandwidth: float, widths: tuple[float, float], shift: float = 0) -> float:
    """Between two round Gaussians in two dimensions."""
    spread = bandwidth**2 + widths[0] ** 2 + widths[1] ** 2
    return bandwidth**2 / spread * np.exp(-(shift**2) / (2 * spread))


def missed_mmd(
    sizes: tuple[int, int],
    widths: tuple[float, float] = (1, 1),
    shift: float = 0,
    bandwidth: float = 2,
    **options: Any,
) -> Study:
    within = sum(_mean_kernel(bandwidth, (width, width)) for width in widths)
    truth = within - 2 * _mean_kernel(bandwidth, widths, shift)

    def draw(rng: Rng) -> tuple:
        x, y = (rng.normal(0, width, (rows, 2)) for rows, width in zip(sizes, widths, strict=True))
        return x, y + np.array([shift, 0])

    def trial(seed: int) -> bool:
        result = tested(draw, seed, bandwidth=bandwidth, scale="none", **options)
        return _misses(result.mmd2, result.mmd2_error, truth)

    return Study(trial, 0, MOST_MISSES, COVERAGE_REPEATS)


def missed_weighted_mmd(**options: Any) -> Study:
    def trial(seed: int) -> bool:
        result = tested(partial(draws.tilted, tilt=0.5, rows=(600, 600)), seed, **options)
        return _misses(result.mmd2, result.mmd2_error, 0)

    return Study(trial, 0, MOST_MISSES, COVERAGE_REPEATS)


def missed_pull(nuisance: int, **options: Any) -> Study:
    """With few rows and many landmarks, the rows that cross the cut add most to the noise."""

    def trial(seed: int) -> bool:
        truth = np.random.default_rng([seed, 2]).normal(size=2)
        result = tested(partial(draws.pulled, pulls=truth, simulated=200), seed, **options)
        assert result.nuisances
        found = result.nuisances[nuisance]
        return _misses(found["pull"], found["error"], truth[nuisance])

    return Study(trial, FEWEST_MISSES, MOST_MISSES, COVERAGE_REPEATS)


def _misses(estimate: float | None, error: float | None, truth: float) -> bool:
    assert estimate is not None
    assert error is not None
    return abs(estimate - truth) > 2 * error


def blamed_column(**options: Any) -> Study:
    """The first column differs, and the scan names one of the others."""

    def draw(rng: Rng) -> tuple:
        x, y = rng.normal(size=(2, 200, 4))
        return x, y + np.array([1, 0, 0, 0])

    def trial(seed: int) -> bool:
        p_values = tested(draw, seed, **options).column_p_values
        assert p_values
        return min(p for column, p in p_values.items() if column != "c0") <= ALPHA

    return Study(trial, ALPHA / 2, ALPHA)
