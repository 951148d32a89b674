"""The largest score over several bandwidths and ridges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.passes.statistics.kernel import KernelStatistic
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.sections import Component, Description
from nysmmd_cli.stats.basics.arrays import Floats, Mapper
from nysmmd_cli.stats.basics.sums import KernelSums, Sums
from nysmmd_cli.stats.kernel.adaptive import MaxZ, Ridges, bandwidth_factors, ridges_for
from nysmmd_cli.stats.kernel.features import map_columns
from nysmmd_cli.stats.nuisances.fit import NOTHING_LEFT, Metric, projected
from nysmmd_cli.stats.nulls.groups import GroupPermutations
from nysmmd_cli.support.lazy import lazy

_HALF_BANDWIDTH = -2  # its place among the maps


class Adaptive(KernelStatistic):
    kind = "max_z"

    @classmethod
    def bandwidth_factors(cls, columns: int) -> Sequence[float]:
        return bandwidth_factors(columns)

    @lazy
    def function(self) -> MaxZ:
        ridges = ridges_for(min(self.pilot.units)) if self.null.allows_ridges else (None,)
        scatter = self.null.scatter(self.pilot.settings.pool_size)
        return MaxZ(tuple(Ridges.fit(own, ridges, scatter) for own in self.resampling.maps), ridges)

    def reduce(self, sums: Sums, mapper: Mapper) -> Sweep:
        if isinstance(self.resampling, GroupPermutations) and isinstance(sums, KernelSums):
            evened = self.resampling.evened(sums.table, self.function, self.pilot.null_variance)
            sums = KernelSums(evened)
        return super().reduce(sums, mapper)

    def metric(self) -> Metric:
        own = self.function.per_map[_HALF_BANDWIDTH]
        _, columns = list(map_columns(self.resampling.maps))[_HALF_BANDWIDTH]
        basis = np.zeros((self.resampling.width, own.basis.shape[1]))
        basis[columns] = own.basis
        return Metric.with_ridge(basis, own.variances)

    def without(self, directions: Floats) -> MaxZ:
        per_map, parts = [], map_columns(self.resampling.maps)
        for own, (_, columns) in zip(self.function.per_map, parts, strict=True):
            basis, covariance = projected(own.basis, own.variances, directions[:, columns])
            # With no ridge, every direction has the same filter.
            weights = np.maximum(np.linalg.eigvalsh(covariance) * own.filters[0, 0], NOTHING_LEFT)
            cumulants = np.array([[(weights**power).sum()] for power in (1, 2, 3)])
            per_map.append(replace(own, basis=basis, cumulants=cumulants))
        return MaxZ(tuple(per_map), self.function.ridges)

    def describe(self, sweep: Sweep) -> Description:
        (scores,) = self.function.z_scores(self.function.project(sweep.difference[None]))
        components = (
            Component(feature_map.bandwidth, ridge, float(z))
            for feature_map, row in zip(self.resampling.maps, scores, strict=True)
            for ridge, z in zip(self.function.ridges, row, strict=True)
        )
        return Description(components=tuple(sorted(components, key=lambda each: -each.z)))
