"""Permute random bins of whole groups."""

import numpy as np

from nysmmd_cli.passes.nulls.base import Null, Scatter
from nysmmd_cli.stats.basics.sums import BinSums
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.nulls.groups import GroupPermutations, group_bin_sizes
from nysmmd_cli.stats.scan.cells.layout import Layout
from nysmmd_cli.stats.scan.nulls.grouped import GroupedBins
from nysmmd_cli.stats.scan.sums import ScanBins, equal_bins


class Groups(Null):
    without_tail = "not given with groups"

    def for_kernel(self, maps: tuple[FeatureMap, ...]) -> GroupPermutations:
        sizes = group_bin_sizes(self.pilot.units, self.pilot.settings.permutations)
        return GroupPermutations(maps, *self._common, self.pilot.group_edges(sizes))

    def for_scan(self, maps: tuple[FeatureMap, ...], layout: Layout) -> ScanBins:
        sizes = equal_bins(*self.pilot.units, layout.spans[-1].stop)
        return ScanBins(maps, *self._common, layout, sizes, (), self.pilot.group_edges(sizes))

    def of_bins(self, bins: ScanBins, sums: BinSums) -> GroupedBins:
        rows = sums.cells[:, bins.layout.spans[0]].sum(axis=1, dtype=np.int64)
        return GroupedBins(bins, rows, self.pilot.settings.tolerance or 0)

    def pooled_scatter(self, rows: int) -> Scatter:
        points = self.pilot.points[:rows]
        return [(points, np.full(len(points), self.pilot.null_variance / (len(points) - 1)))]
