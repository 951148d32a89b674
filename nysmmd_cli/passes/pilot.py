"""What pass 1 learnt of the rows, from which a kind of test is built."""

import math
from collections.abc import Sequence

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.inputs.prepared import Inputs, Nuisance
from nysmmd_cli.passes.scaling import CENTRE_ROWS, Scaling, fit_scaling
from nysmmd_cli.passes.testable import weight_sums
from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.hashes import Keys
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.summaries.extremes import Extremes
from nysmmd_cli.stats.summaries.groups import GroupCount, GroupSketch
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.stats.summaries.weights import WeightSums, deviation, pooled, pooled_parts
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.records import record


@record
class Pilot:
    settings: Settings
    names: list[str]  # of the columns that are not constant
    sizes: tuple[int, int]
    sample_pools: tuple[Pool, ...]  # of X and of Y
    moments: Moments
    weights: tuple[WeightSums, ...]  # of X and of Y, or none
    scaling: Scaling
    inputs: Inputs
    groups: tuple[GroupCount, ...] = ()  # of X and of Y, or none
    group_sketches: tuple[GroupSketch, ...] = ()  # these two only the design of a plan has
    extremes: Extremes | None = None

    @property
    def units(self) -> tuple[int, int]:
        """How many independent things each sample holds: its groups, or else its rows."""
        return (self.groups[0].count, self.groups[1].count) if self.groups else self.sizes

    @property
    def unit_weights(self) -> tuple[WeightSums, ...]:
        return tuple(own.weights for own in self.groups) or self.weights

    def ends(self) -> list[tuple[Floats, Floats]]:
        """Each kept column's lowest and highest values, the outermost first."""
        extremes = self.extremes or Extremes.of(np.array([self.moments.low, self.moments.high]))
        return [extremes.ends(column) for column in self.scaling.kept]

    def group_edges(self, sizes: Sequence[Integers]) -> tuple[Keys, ...]:
        """For bins of so many groups in each sample, if there are groups."""
        return tuple(map(GroupSketch.edges, self.group_sketches, sizes))

    @property
    def nuisances(self) -> tuple[Nuisance, ...]:
        return self.inputs.nuisances

    @lazy
    def _pooled(self) -> tuple[Pool, Floats]:
        return pooled(self.sample_pools, self.weights, self.settings.pool_size)

    @property
    def pool(self) -> Pool:
        return self._pooled[0]

    @property
    def masses(self) -> Floats:
        """Each pooled row's share of the distribution."""
        return self._pooled[1]

    @lazy
    def values(self) -> Floats:
        """The pool, in the user's units."""
        return self.scaling.narrowed(self.pool.values)

    @property
    def values_apart(self) -> list[Floats]:
        """The same rows by sample, which spares the copy."""
        parts = pooled_parts(self.sample_pools, self.weights, self.settings.pool_size)
        return [self.scaling.narrowed(part.values) for part in parts]

    @property
    def points(self) -> Floats:
        """The pool, in scaled units. Not kept, since a wide one is large and soon made again."""
        return self.scaling.apply(self.pool.values)

    def passing_points(self, most: int) -> Floats:
        """The first `points`, without keeping the merged pool, for which pass 2 has no use."""
        size = self.settings.pool_size
        pool, _ = pooled(self.sample_pools, self.weights, size if self.weights else min(size, most))
        return self.scaling.apply(pool.values[:most])

    def typical(self, least: int = 2, most: int | None = None) -> Floats:
        """Points in random order that stand for the distribution with no weights of their own."""
        if not self.weights:
            return self.points if most is None else self.passing_points(most)
        # A draw without replacement, by a race of exponential clocks, of the pool's effective size.
        clocks = stream(self.settings.seed, Purpose.TYPICAL).exponential(size=len(self.masses))
        effective_rows = round(1 / float(self.masses @ self.masses))
        arrivals = np.argsort(clocks / self.masses)
        return self.scaling.apply(self.pool.values[arrivals[: max(effective_rows, least)][:most]])

    @property
    def deviations(self) -> Floats:
        """Of the columns, in scaled units."""
        if self.weights or self.scaling.quantiles:
            return deviation(self.points, self.masses)
        return self.moments.deviation[self.scaling.kept] / self.scaling.scale

    @property
    def spread(self) -> float:
        """The typical distance of a row from the mean."""
        return math.hypot(*self.deviations)

    @property
    def effective_sizes(self) -> Floats:
        if self.weights:
            return np.array([sums.effective_rows for sums in self.weights])
        # The rows of permuted groups vary with the labelling, so their average stands for them.
        return np.array(self.units, float) * (sum(self.sizes) / sum(self.units))

    @property
    def null_variance(self) -> float:
        """Of the difference of two means, for a feature of unit variance."""
        return float((1 / self.effective_sizes).sum())


def pilot_of(inputs: Inputs, survey: Survey, settings: Settings) -> Pilot:
    x, y = survey.samples
    moments, pools = x.moments.merge(y.moments), (x.pool, y.pool)
    weights = weight_sums(inputs, survey)
    size = settings.pool_size
    if not (weights or settings.scale == "quantile"):
        size = min(size, CENTRE_ROWS)
    pool, masses = pooled(pools, weights, size)
    scaling = fit_scaling(inputs, moments, pool, masses if weights else None, settings)
    names = scaling.kept_names(inputs)
    sizes = (x.count, y.count)
    extremes = Extremes.merge([x.extremes, y.extremes]) if x.extremes and y.extremes else None
    sketches = tuple(own.groups for own in survey.samples if own.groups)
    groups = tuple(sketch.counted() for sketch in sketches)
    return Pilot(
        settings, names, sizes, pools, moments, weights, scaling, inputs, groups, sketches, extremes
    )
