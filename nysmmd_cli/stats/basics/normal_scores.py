"""Map a column through the pool's ranks to a Gaussian, which no outlier or sentinel can squash."""

from statistics import NormalDist
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.support.records import record

_STEP = 0.02  # between knots, in standard deviations
_FEW_RANKS = 4096  # take less time one by one than SciPy does to import


def mid_ranks(masses: Floats | Integers, rows: int) -> Floats:
    """The mass below each cell plus half its own, at least half a row from 0 and from 1."""
    return np.clip(masses.cumsum() - masses / 2, 0.5 / rows, 1 - 0.5 / rows)


def normal_quantiles(ranks: Floats) -> Floats:
    if len(ranks) > _FEW_RANKS:
        from scipy.special import ndtri

        return ndtri(ranks)
    return np.array(list(map(NormalDist().inv_cdf, ranks.tolist())))


@record
class NormalScores:
    knots: Floats
    scores: Floats
    units: Floats  # of the column for one of the score, below the knots and above

    @classmethod
    def fit(cls, pool: Floats, masses: Floats, extent: float) -> Self:
        values, index = np.unique(pool, return_inverse=True)
        scores = normal_quantiles(mid_ranks(np.bincount(index, masses), len(pool)))
        kept = _is_knot(scores)
        # Beyond the pool, the unit is the width of its outermost sigma on that side.
        one_sigma_inside = np.interp([scores[0] + 1, scores[-1] - 1], scores, values)
        units = np.abs(one_sigma_inside - values[[0, -1]])
        # A pool of one value has no such width; take all rows' range to be four sigmas.
        return cls(values[kept], scores[kept], np.where(units > 0, units, extent / 4))

    def __call__(self, cells: Floats) -> Floats:
        scores = np.interp(cells, self.knots, self.scores)
        beyond = cells - np.clip(cells, self.knots[0], self.knots[-1])
        rows = np.flatnonzero(beyond)
        unit_below, unit_above = self.units
        units = np.where(beyond[rows] < 0, unit_below, unit_above)
        scores[rows] += np.arcsinh(beyond[rows] / units)
        return scores


def _is_knot(scores: Floats) -> Flags:
    """Which of the rising scores to keep: the first in each step, and both sides of a jump.

    A value that many rows share makes a jump, which interpolation must not smooth over.
    """
    opens_step = np.diff(np.floor(scores / _STEP), prepend=-np.inf) > 0
    jumps = np.diff(scores, prepend=-np.inf, append=np.inf) > _STEP
    return opens_step | jumps[:-1] | jumps[1:]
