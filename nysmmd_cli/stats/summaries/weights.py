"""Sums of weights, and the pool as the weights see it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool

_DOMINANT_SHARE = 0.05


@dataclass(frozen=True)
class WeightSums:
    total: float
    squares: float
    largest: float  # in magnitude

    @classmethod
    def of(cls, moments: Moments) -> "WeightSums":
        mean, largest = float(moments.mean[0]), float(max(-moments.low[0], moments.high[0]))
        squares = float(moments.squares[0]) + moments.count * mean * mean
        return cls(moments.count * mean, squares, largest)

    @property
    def effective_rows(self) -> float:
        return self.total**2 / self.squares

    @property
    def mean_weight(self) -> float:
        """Of an effective row."""
        return self.squares / self.total

    @property
    def heaviest_share(self) -> float:
        """Of Σw²."""
        return self.largest**2 / self.squares

    @property
    def is_dominated(self) -> bool:
        """By a few heavy rows. Heavier ones may be missing, so Σw² understates the noise."""
        is_uneven = self.heaviest_share * self.effective_rows > 1 + 1e-9
        return is_uneven and self.heaviest_share > _DOMINANT_SHARE


def pooled(pools: Sequence[Pool], weights: Sequence[WeightSums], size: int) -> tuple[Pool, Floats]:
    """At most `size` rows of both samples, and each one's share of the common distribution.

    With weights that share follows |w|: uniform rows of a simulation made in slices lie mostly in
    a tail that has no weight. Each sample then counts by its effective size.
    """
    if not weights:
        pool = Pool.merge(pools, size)
        return pool, np.full(len(pool), 1 / len(pool))
    halves = [
        own.take(slice(max(size // 2, size - len(other)))) for own, other in (pools, pools[::-1])
    ]
    pool = Pool.merge(halves, size)
    masses = np.abs(pool.weights)
    for own, sums in zip((~pool.is_y, pool.is_y), weights, strict=True):
        masses[own] = masses[own] / sums.largest + 1e-150
        masses[own] *= sums.effective_rows / masses[own].sum()
    return pool, masses / masses.sum()


def deviation(values: Floats, masses: Floats) -> Floats:
    """Of each column; exactly zero for a constant one."""
    gaps = values - values[masses.argmax()]
    return np.sqrt(masses @ (gaps - masses @ gaps) ** 2)


def priority_sample(
    masses: Floats, count: int, rng: np.random.Generator
) -> tuple[Integers, Floats]:
    """Up to `count` rows, the heavy ones surely, with masses that stand for all rows'.

    Duffield, Lund and Thorup's priority sampling (2007).
    """
    if len(masses) <= count or not np.ptp(masses):
        return np.arange(len(masses))[:count], masses[:count]
    priorities = masses / (1 - rng.random(len(masses)))
    order = np.argsort(-priorities)
    return order[:count], np.maximum(masses[order[:count]], priorities[order[count]])
