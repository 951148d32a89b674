"""A lot of labellings of the bins, and how Y differs from X under each."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers

Merge = Callable[[Floats], Floats]  # sums cells, along the last axis, into regions
_MANY_ROWS = 2000


class Contrast(Protocol):
    """Each method takes sums with a row for each bin, and gives a row for each labelling."""

    def pulls(self, sums: Floats, variance: Floats | float = 1.0) -> Floats:
        """Y's mean less X's, in standard deviations, of features of this pooled variance."""

    def deviances(self, cells: Floats, merge: Merge) -> Floats:
        """For each region, twice the log-likelihood ratio: about the square of its pull."""


class Relabelled:
    def __init__(self, in_y: Flags, rows: Integers, n_y: int) -> None:
        self._rows, self._bin_shares = int(rows.sum()), rows[:, None] / rows.sum()
        self._share, self._in_y = n_y / self._rows, in_y.astype(np.float32)
        self._centred = (in_y - self._share) / np.sqrt(n_y * (1 - self._share))

    def pulls(self, sums: Floats, variance: Floats | float = 1.0) -> Floats:
        return self._centred @ sums / np.sqrt(np.maximum(variance, 1e-12))

    def deviances(self, cells: Floats, merge: Merge) -> Floats:
        """Of the binomial, which suits small counts and unequal sizes."""
        total = cells.sum(axis=0, dtype=float)
        excess = merge(self._in_y @ (cells - self._bin_shares * total).astype(np.float32))
        total = merge(total).astype(np.float32)
        halves = _likelihood(excess, total * self._share)
        halves += _likelihood(-excess, total * (1 - self._share))
        halves *= 2 / np.maximum(1 - total / self._rows, 0.5)  # for the rows outside the region
        return halves


def _likelihood(excess: Floats, expected: Floats) -> Floats:
    """Poisson's log-likelihood ratio. For many rows, its Gaussian limit rounds better."""
    if (is_few := expected < _MANY_ROWS).all():
        seen = excess + expected
        ratios = np.maximum(seen, 1)
        ratios /= np.maximum(expected, 1e-20)
        np.multiply(np.log(ratios, out=ratios), seen, out=ratios)
        return np.subtract(ratios, excess, out=ratios)
    halves = excess * excess / np.maximum(2 * expected, 1)
    halves[:, is_few] = _likelihood(excess[:, is_few], expected[is_few])
    return halves
