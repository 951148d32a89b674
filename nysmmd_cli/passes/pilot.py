"""What pass 1 learnt of the rows, from which a kind of test is built."""

import math
from dataclasses import dataclass

import numpy as np

from nysmmd_cli.lazy import lazy
from nysmmd_cli.passes.scaling import Scaling
from nysmmd_cli.settings import Settings
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.moments import Moments
from nysmmd_cli.stats.pool import Pool
from nysmmd_cli.stats.weights import WeightSums


@dataclass(frozen=True)
class Pilot:
    settings: Settings
    names: list[str]  # of the columns that are not constant
    sizes: tuple[int, int]
    sample_pools: tuple[Pool, ...]  # of X and of Y
    moments: Moments
    weights: tuple[WeightSums, ...]  # of X and of Y, or none
    scaling: Scaling

    @lazy
    def pool(self) -> Pool:
        return Pool.merge(self.sample_pools, self.settings.pool_size)

    @lazy
    def points(self) -> Floats:
        """The pool, in scaled units."""
        return self.scaling.apply(self.pool.values)

    @property
    def spread(self) -> float:
        """The typical distance of a row from the mean, in scaled units."""
        return math.hypot(*self.scaling.deviations(self.moments))

    @lazy
    def values(self) -> Floats:
        """The pool, in the user's units."""
        return self.scaling.narrowed(self.pool.values)

    @property
    def masses(self) -> Floats:
        """Each pooled row's share of the distribution."""
        return np.full(len(self.pool), 1 / len(self.pool))

    @property
    def effective_rows(self) -> int:
        return sum(self.sizes)
