"""A study repeats a seeded trial, and says between which rates its event must happen."""

import os
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from nysmmd_cli import Result, two_sample_test

Rng = np.random.Generator
Draw = Callable[[Rng], Any]  # gives x and y, and perhaps a dictionary of options

ALPHA = 0.05
# The chance that a rate which is just at a limit fails it. A hundred studies then all pass
# about nine times in ten.
FALSE_ALARM = 5e-4
# A true level of 0.07 then fails 98 times in 100. Lengths are fixed beforehand: running on until
# a study passes would pass any level that is nearly right.
LEVEL_REPEATS = 4000
POWER_REPEATS = 400


@dataclass(frozen=True)
class Study:
    trial: Callable[[int], bool]  # from a seed to whether the event happened
    least: float
    most: float
    repeats: int = LEVEL_REPEATS

    def count(self, seeds: Iterable[int]) -> int:
        """Trials run in an empty folder, in which they may write files."""
        home = os.getcwd()
        with tempfile.TemporaryDirectory(prefix="nysmmd-study-") as folder:
            os.chdir(folder)
            try:
                return sum(bool(self.trial(seed)) for seed in seeds)
            finally:
                os.chdir(home)

    def fault(self, count: int, repeats: int) -> str | None:
        if stats.binom.sf(count - 1, repeats, self.most) < FALSE_ALARM:
            return "too high"
        if stats.binom.cdf(count, repeats, self.least) < FALSE_ALARM:
            return "too low"
        return None


def generator(seed: int) -> Rng:
    """Of a trial's data, apart from the streams that the test draws from the same seed."""
    return np.random.default_rng([seed, 1])


def tested(draw: Draw, seed: int, **options: Any) -> Result:
    x, y, *own = draw(generator(seed))
    return two_sample_test(x, y, seed=seed, threads=1, **options, **(own[0] if own else {}))


def level(draw: Draw, least: float = ALPHA / 2, **options: Any) -> Study:
    """A true null. Ties and approximations may lower the level, as far as `least`."""
    return Study(lambda seed: tested(draw, seed, **options).reject, least, ALPHA)


def exact_level(draw: Draw, **options: Any) -> Study:
    return level(draw, ALPHA, **options)


def power(draw: Draw, least: float, most: float = 1, **options: Any) -> Study:
    return Study(lambda seed: tested(draw, seed, **options).reject, least, most, POWER_REPEATS)
