"""Sums of weights, and the pool as the weights see it."""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.support.records import record

_DOMINANT_SHARE = 0.05  # of Σw², in one row
_ROUNDING = 1e-9
_LEAST_MASS = 1e-150  # of the largest weight, so that a mass can be divided by


@record
class WeightSums:
    total: float  # Σw
    squares: float  # Σw²
    largest: float  # in magnitude

    @classmethod
    def of(cls, moments: Moments) -> "WeightSums":
        mean, largest = float(moments.mean[0]), float(max(-moments.low[0], moments.high[0]))
        squares = float(moments.squares[0]) + moments.count * mean * mean
        return cls(moments.count * mean, squares, largest)

    def scaled(self, factor: float) -> "WeightSums":
        return WeightSums(self.total * factor, self.squares * factor**2, self.largest * factor)

    @property
    def effective_rows(self) -> float:
        """(Σw)²/Σw²: so many unweighted rows give a mean of the same variance."""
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
        # With equal weights, each of n rows has the share 1/n.
        is_uneven = self.heaviest_share * self.effective_rows > 1 + _ROUNDING
        return is_uneven and self.heaviest_share > _DOMINANT_SHARE


def pooled_parts(pools: Sequence[Pool], weights: Sequence[WeightSums], size: int) -> list[Pool]:
    """The rows that each sample gives to `pooled`, with no copy."""
    x, y = pools
    if weights:  # each sample gets half the room, and whatever the other leaves
        x_room, y_room = max(size // 2, size - len(y)), max(size // 2, size - len(x))
    else:
        smallest = np.argsort(np.append(x.keys, y.keys), kind="stable")[:size]
        x_room = int(np.count_nonzero(smallest < len(x)))
        y_room = size - x_room
    return [x.take(slice(x_room)), y.take(slice(y_room))]


def pooled(pools: Sequence[Pool], weights: Sequence[WeightSums], size: int) -> tuple[Pool, Floats]:
    """At most `size` rows of both samples, and each one's share of the common distribution.

    With weights that share follows |w|: uniform rows of a simulation made in slices lie mostly in
    a tail that has no weight. Each sample then counts by its effective size.
    """
    pool = Pool.merge(pooled_parts(pools, weights, size), size)
    if not weights:
        return pool, np.full(len(pool), 1 / len(pool))
    masses = np.abs(pool.weights)
    for own, sums in zip((~pool.is_y, pool.is_y), weights, strict=True):
        masses[own] = masses[own] / sums.largest + _LEAST_MASS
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
    chosen, threshold = order[:count], priorities[order[count]]  # that of the first row left out
    return chosen, np.maximum(masses[chosen], threshold)
