"""Permute random bins of rows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from nysmmd_cli.checks.options import ROWS_IN_PLACE_OF_BINS
from nysmmd_cli.passes.nulls.base import Null
from nysmmd_cli.stats.basics.sums import BinSums
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.nulls.bins import BinPermutations, bin_size
from nysmmd_cli.stats.nulls.resampling import KernelResampling
from nysmmd_cli.stats.nulls.rows import RowPermutations
from nysmmd_cli.support.notices import Notice

if TYPE_CHECKING:
    from nysmmd_cli.stats.scan.cells.layout import Layout
    from nysmmd_cli.stats.scan.nulls.permuted import PermutedBins
    from nysmmd_cli.stats.scan.sums import ScanBins


class Bins(Null):
    counts_are_hypergeometric = True

    @property
    def _size(self) -> int | None:
        return bin_size(*self.pilot.sizes, self.pilot.settings.permutations)

    def for_kernel(self, maps: tuple[FeatureMap, ...]) -> KernelResampling:
        if self._size:
            return BinPermutations(maps, *self._common, self._size)
        return RowPermutations(maps, *self._common)

    def notices(self) -> Iterator[Notice]:
        settings = self.pilot.settings
        if settings.permute == "bins" and not (settings.scan or self._size):
            yield ROWS_IN_PLACE_OF_BINS

    def for_scan(self, maps: tuple[FeatureMap, ...], layout: "Layout") -> "ScanBins":
        from nysmmd_cli.stats.scan.sums import ScanBins, equal_bins

        sizes = equal_bins(*self.pilot.sizes, layout.spans[-1].stop)
        return ScanBins(maps, *self._common, layout, sizes)

    def of_bins(self, bins: "ScanBins", sums: BinSums) -> "PermutedBins":
        from nysmmd_cli.stats.scan.nulls.permuted import PermutedBins

        return PermutedBins(bins, self.pilot.settings.tolerance or 0)
