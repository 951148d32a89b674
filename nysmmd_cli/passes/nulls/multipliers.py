"""The multiplier bootstrap, for weighted samples. Its level is asymptotic."""

import math

import numpy as np

from nysmmd_cli.passes.nulls.base import Null, Scatter
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.basics.sums import BinSums, KernelSums, Sums
from nysmmd_cli.stats.kernel.covariance import feature_kurtosis, gaussian_root
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.nulls.multipliers import MultiplierBootstrap
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.stats.scan.cells.layout import Layout
from nysmmd_cli.stats.scan.nulls.multiplied import MultipliedBins
from nysmmd_cli.stats.scan.search import ranked_lots
from nysmmd_cli.stats.scan.sums import ScanBins, weighted_bins

_RARE_ROWS = 50  # that the smaller sample must hold of those that make the variance


class Multipliers(Null):
    is_exact = False
    allows_ridges = False  # with weights, a ridge rejects a true null up to seven times too often
    without_tail = "not given with weights"

    def for_kernel(self, maps: tuple[FeatureMap, ...]) -> MultiplierBootstrap:
        x, y = self.pilot.weights
        varied = len(self.pilot.inputs.selection.recipe(0).varied_weights)
        return MultiplierBootstrap(
            maps, *self._common, x.total, y.total, guards_rare_rows=True, varied_weights=varied
        )

    def for_scan(self, maps: tuple[FeatureMap, ...], layout: Layout) -> ScanBins:
        sizes = weighted_bins(*self.pilot.units, layout.spans[-1].stop)
        totals = tuple(sums.total for sums in self.pilot.weights)
        return ScanBins(maps, *self._common, layout, sizes, totals, self.pilot.group_edges(sizes))

    def of_bins(self, bins: ScanBins, sums: BinSums) -> MultipliedBins:
        assert sums.masses is not None
        samples = zip(self.pilot.sample_pools, self.pilot.unit_weights, strict=True)
        heavy = [(own.largest - pool.weights.min()) / own.total for pool, own in samples]
        sizes, tolerance = self.pilot.effective_sizes, self.pilot.settings.tolerance or 0
        return MultipliedBins(bins, sums.masses, sizes, np.array(heavy), tolerance)

    def permuted(self, resampling: Resampling) -> None:
        return None

    def pooled_scatter(self, rows: int) -> Scatter:
        return [(self.pilot.points, self.pilot.masses * self.pilot.null_variance)]

    def scatter(self, rows: int) -> Scatter:
        return self.own_scatter(rows)

    def yield_draws(self, resampling: Resampling, sums: Sums) -> Floats:
        if isinstance(resampling, MultiplierBootstrap) and isinstance(sums, KernelSums):
            return resampling.yield_draws(sums.table)
        assert isinstance(resampling, ScanBins) and isinstance(sums, BinSums)
        null, draws = self.of_bins(resampling, sums), resampling.permutations
        of_weights = [null.lot(*lot).log_yield_ratios() for lot in ranked_lots(draws)]
        # Bins have fixed sizes, so the Poisson noise of the numbers of rows is added apart.
        counting = stream(resampling.seed, Purpose.YIELDS, 1).standard_normal(draws)
        counting *= math.sqrt(1 / resampling.n_x + 1 / resampling.n_y)
        return np.concatenate(of_weights) + counting

    def guard_root(self, resampling: Resampling) -> Floats | None:
        """The root of the null covariance under the pooled distribution, if rare rows matter.

        The bootstrap takes each sample's variance from itself, so a rare value that one sample
        lacks by chance looks like a certain difference.
        """
        if not (isinstance(resampling, MultiplierBootstrap) and resampling.guards_rare_rows):
            return None
        points, masses = _with_strays(self.pilot)
        kurtosis = feature_kurtosis(resampling.maps[-1], points, masses)
        sizes = np.array([own.effective_rows for own in self.pilot.unit_weights])
        if sizes.min() >= _RARE_ROWS * kurtosis:
            return None
        return gaussian_root(resampling.maps, points, masses * (1 / sizes).sum())


def _with_strays(pilot: Pilot) -> tuple[Floats, Floats]:
    """The pool, and a row for each column whose other values are too rare to be in it."""
    usual, low, high = pilot.pool.values[0], pilot.moments.low, pilot.moments.high
    extremes = np.where(high - usual > usual - low, high, low)
    flat = pilot.scaling.kept[np.ptp(pilot.values, axis=0) == 0]
    strays = np.where(np.arange(len(usual)) == flat[:, None], extremes, usual)
    shares = (pilot.moments.deviation[flat] / (extremes - usual)[flat]) ** 2  # give that deviation
    masses = np.append(pilot.masses, shares)
    return np.vstack([pilot.points, pilot.scaling.apply(strays)]), masses / masses.sum()
