"""Markov chains of one target, and the warning that they should get."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from benchmarks.levels.study import ALPHA, Draw, Rng, Study, tested

_BURN_IN = 200
_COLUMNS = 4
_THINNED_LEVEL = 0.07  # thinning leaves a little correlation


def autoregressive(rng: Rng, walkers: int = 1, rows: int = 40_000) -> list[np.ndarray]:
    """Each step has a correlation of 0.9 with the last. Walkers take turns."""
    noise = rng.normal(size=(2, rows // walkers + _BURN_IN, walkers, _COLUMNS))
    chains = lfilter([1], [1, -0.9], noise, axis=1)[:, _BURN_IN:]
    return list(chains.reshape(2, -1, _COLUMNS))


def counted(rng: Rng, rows: int = 2500) -> tuple[Any, ...]:
    """A quarter of the steps are accepted, and a weight counts each row's repeats."""
    x, y = rng.normal(size=(2, rows, _COLUMNS))
    return x, y, {"weight_x": rng.geometric(0.25, rows), "weight_y": rng.geometric(0.25, rows)}


def repeated(rng: Rng) -> tuple[np.ndarray, ...]:
    x, y, counts = counted(rng)
    return np.repeat(x, counts["weight_x"], axis=0), np.repeat(y, counts["weight_y"], axis=0)


def ordered_runs(rng: Rng, runs: int = 8, rows: int = 250) -> list[np.ndarray]:
    """Independent rows, in runs that differ, each sorted by a column that the others follow."""
    values = rng.normal(size=(2, runs, rows, _COLUMNS))
    values[..., 0].sort()
    values[..., 1:] += values[..., :1] + rng.normal(size=(runs, 1, _COLUMNS - 1))
    return list(values.reshape(2, -1, _COLUMNS))


def thinned_level(draw: Draw, **options: Any) -> Study:
    def rejects(seed: int) -> bool:
        return tested(draw, seed, thin="auto", **options).reject

    return Study(rejects, ALPHA / 2, _THINNED_LEVEL, repeats=1000)


def warned(draw: Draw, least: float, most: float, **options: Any) -> Study:
    def warns(seed: int) -> bool:
        notices = tested(draw, seed, **options).warnings
        return any(notice["code"] == "dependent_rows" for notice in notices)

    return Study(warns, least, most, repeats=400)
