"""Map a column through the pool's ranks to a Gaussian, which no outlier or sentinel can squash."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers

_STEP = 0.02  # between knots, in standard deviations


def mid_ranks(masses: Floats | Integers, rows: int) -> Floats:
    return np.clip(masses.cumsum() - masses / 2, 0.5 / rows, 1 - 0.5 / rows)


def normal_quantiles(ranks: Floats) -> Floats:
    from scipy.special import ndtri  # late, since it would add a fifth of a second to every run

    return ndtri(ranks)


@dataclass(frozen=True)
class NormalScores:
    knots: Floats
    scores: Floats
    units: Floats  # of the column for one of the score, below the knots and above

    @classmethod
    def fit(cls, pool: Floats, masses: Floats, extent: float) -> Self:
        values, index = np.unique(pool, return_inverse=True)
        scores = normal_quantiles(mid_ranks(np.bincount(index, masses), len(pool)))
        steps = np.diff(np.floor(scores / _STEP), prepend=-np.inf, append=np.inf) > 0
        # A value that many rows share stands well apart from its neighbours, which are kept too.
        jumps = np.diff(scores, prepend=-np.inf, append=np.inf) > _STEP
        kept = steps[:-1] | jumps[:-1] | jumps[1:]
        inside = np.interp([scores[0] + 1, scores[-1] - 1], scores, values)
        units = np.abs(inside - values[[0, -1]])
        return cls(values[kept], scores[kept], np.where(units > 0, units, extent / 4))

    def __call__(self, cells: Floats) -> Floats:
        scores = np.interp(cells, self.knots, self.scores)
        beyond = cells - np.clip(cells, self.knots[0], self.knots[-1])
        rows = np.flatnonzero(beyond)
        scores[rows] += np.arcsinh(beyond[rows] / np.where(beyond[rows] < 0, *self.units))
        return scores
