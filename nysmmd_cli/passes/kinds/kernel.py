"""What the kinds share whose statistic is a function of the difference of mean features."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nysmmd_cli.checks.kernel import bandwidth_notices, scale_notices
from nysmmd_cli.checks.options import ROWS_IN_PLACE_OF_BINS
from nysmmd_cli.passes.kinds.base import Kind, Sweep
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Floats, Mapper, Sums
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.kernel.witness import Witness
from nysmmd_cli.stats.nulls.bins import BinPermutations, bin_size
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.stats.nulls.rows import RowPermutations
from nysmmd_cli.stats.summaries.weights import priority_sample
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.notices import Notice


class KernelKind(Kind):
    @classmethod
    def resample(cls, pilot: Pilot, maps: tuple[FeatureMap, ...]) -> Resampling:
        settings = pilot.settings
        common = (maps, *pilot.sizes, settings.permutations, settings.seed)
        if settings.permute == "bins" and (size := bin_size(*pilot.sizes, settings.permutations)):
            return BinPermutations(*common, size)
        return RowPermutations(*common)

    @property
    def bins(self) -> int | None:
        return sum(self.resampling.bins) if isinstance(self.resampling, BinPermutations) else None

    @classmethod
    def notices(cls, pilot: Pilot) -> Iterator[Notice]:
        settings = pilot.settings
        yield from scale_notices(pilot.names, pilot.typical(), settings)
        yield from bandwidth_notices(pilot.spread, settings)
        if settings.permute == "bins" and not bin_size(*pilot.sizes, settings.permutations):
            yield ROWS_IN_PLACE_OF_BINS

    @lazy
    def statistic(self) -> Statistic:
        raise NotImplementedError

    def fit(self) -> None:
        _ = self.statistic

    def variance_groups(self, rows: int) -> list[tuple[Floats, Floats]]:
        """Points, with shares that make their scatter the null covariance of the difference."""
        points, (n_x, n_y) = self.pilot.points[:rows], self.pilot.sizes  # blind to the labels
        return [(points, np.full(len(points), (1 / n_x + 1 / n_y) / (len(points) - 1)))]

    def own_groups(self, rows: int) -> list[tuple[Floats, Floats]]:
        """As `variance_groups`, with each sample's own scatter, which holds off the null too."""
        groups, rng = [], stream(self.pilot.settings.seed, Purpose.TYPICAL, 1)
        for own, size in zip(self.pilot.sample_pools, self.pilot.effective_sizes, strict=True):
            squares = (own.weights / max(np.abs(own.weights).max(), 1e-300)) ** 2 + 1e-300
            kept, shares = priority_sample(squares, max(rows // 2, 2000), rng)
            groups.append(
                (self.pilot.scaling.apply(own.values[kept]), shares / shares.sum() / size)
            )
        return groups

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        statistics = self.resampling.statistics(sums, self.statistic, mapper)
        return Sweep(statistics, self.resampling.observed(sums))

    def describe(self, sweep: Sweep) -> dict[str, Any]:
        permute = "bins" if self.bins else "rows"
        return {"permute": permute if self.calibration == "exact" else None, "bins": self.bins}

    def witness(self, difference: Floats) -> Witness:
        return Witness.of(self.statistic, self.resampling.maps[0], difference)
