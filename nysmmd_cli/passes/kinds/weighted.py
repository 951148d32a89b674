"""The kernel tests of weighted samples, calibrated by the multiplier bootstrap."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nysmmd_cli.passes.kinds.adaptive import Adaptive
from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.kinds.kernel import KernelKind
from nysmmd_cli.passes.kinds.plain import Plain
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Floats, Mapper, Sums, slices
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.kernel.covariance import feature_kurtosis, gaussian_root
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.nulls.multipliers import MultiplierBootstrap, no_lower_than
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.support.lazy import lazy

_RARE_ROWS = 50  # that the smaller sample must hold of those that make the variance


class Bootstrapped(KernelKind):
    calibration = "asymptotic"
    resampling: MultiplierBootstrap

    @classmethod
    def resample(cls, pilot: Pilot, maps: tuple[FeatureMap, ...]) -> Resampling:
        settings, (x, y) = pilot.settings, pilot.weights
        common = (maps, *pilot.sizes, settings.permutations, settings.seed)
        varied = len(pilot.inputs.selection.recipe(0).varied_weights)
        return MultiplierBootstrap(*common, x.total, y.total, True, varied)

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        sweep = super().reduce(sums, rereads, mapper)
        if self.pilot.settings.yields:
            return replace(sweep, yield_draws=self.resampling.yield_draws(sums))
        return sweep

    def variance_groups(self, rows: int) -> list[tuple[Floats, Floats]]:
        return self.own_groups(rows)

    @lazy
    def pooled_root(self) -> Floats | None:
        """The root of the null covariance under the pooled distribution, if rare rows matter.

        The bootstrap takes each sample's variance from itself, so a rare value that one sample
        lacks by chance looks like a certain difference.
        """
        points, masses = _with_strays(self.pilot)
        kurtosis = feature_kurtosis(self.resampling.maps[-1], points, masses)
        is_rare = self.pilot.effective_sizes.min() < _RARE_ROWS * kurtosis
        if not (is_rare and self.resampling.guards_rare_rows):
            return None
        return gaussian_root(self.resampling.maps, points, masses * self.pilot.null_variance)

    def fit(self) -> None:
        super().fit()
        _ = self.pooled_root

    def pooled_draws(self, count: int) -> Iterator[Floats]:
        """Lots of raw differences under the pooled covariance, or none if the bootstrap will do."""
        rng = stream(self.pilot.settings.seed, Purpose.POOLED_NULL)
        if (root := self.pooled_root) is not None:
            for part in slices(count, 1024):
                yield rng.standard_normal((part.stop - part.start, len(root))) @ root

    def pooled_statistics(self, sweep: Sweep, differences: Floats) -> Floats:
        return self.statistic.of(self.statistic.project(differences))

    def settled(self, sweep: Sweep) -> Sweep:
        observed, draws = np.split(sweep.statistics, [1])
        lots = [self.pooled_statistics(sweep, lot) for lot in self.pooled_draws(len(draws))]
        draws = no_lower_than(draws, np.concatenate(lots)) if lots else draws
        return replace(sweep, statistics=np.concatenate([observed, draws]))


def _with_strays(pilot: Pilot) -> tuple[Floats, Floats]:
    """The pool, and a row for each column whose other values are too rare to be in it."""
    kept, usual = pilot.scaling.kept, pilot.pool.values[0]
    low, high = pilot.moments.low, pilot.moments.high
    extremes = np.where(high - usual > usual - low, high, low)
    flat = kept[np.ptp(pilot.values, axis=0) == 0]
    strays = np.where(np.arange(len(usual)) == flat[:, None], extremes, usual)
    shares = (pilot.moments.deviation[flat] / (extremes - usual)[flat]) ** 2
    masses = np.append(pilot.masses, shares)
    return np.vstack([pilot.points, pilot.scaling.apply(strays)]), masses / masses.sum()


class Weighted(Bootstrapped, Plain):
    def tail(self, square: float, null_mean: float) -> dict[str, Any]:
        return {"asymptotic_caveat": "not given with weights"}


class WeightedAdaptive(Bootstrapped, Adaptive):
    @property
    def ridges(self) -> tuple[float | None, ...]:
        return (None,)  # with weights, a ridge rejects a true null up to seven times too often
