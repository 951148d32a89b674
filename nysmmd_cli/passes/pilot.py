"""What pass 1 learnt of the rows, from which a kind of test is built."""

from dataclasses import dataclass
from functools import cached_property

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

    @cached_property
    def pool(self) -> Pool:
        return Pool.merge(self.sample_pools, self.settings.pool_size)

    @cached_property
    def points(self) -> Floats:
        """The pool, in scaled units."""
        return self.scaling.apply(self.pool.values)
