"""What a statistic asks of a null."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.basics.sums import BinSums, Sums
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.nulls.resampling import KernelResampling, Resampling
from nysmmd_cli.stats.summaries.weights import priority_sample
from nysmmd_cli.support.notices import Notice

if TYPE_CHECKING:
    from nysmmd_cli.stats.scan.cells.layout import Layout
    from nysmmd_cli.stats.scan.nulls.contrast import BinNull
    from nysmmd_cli.stats.scan.sums import ScanBins


# Points, with shares that make their scatter the null covariance of the difference of the means.
Scatter = list[tuple[Floats, Floats]]
_LEAST_OWN_ROWS = 2000


class Null(ABC):
    is_exact: ClassVar[bool] = True
    counts_are_hypergeometric: ClassVar[bool] = False
    allows_ridges: ClassVar[bool] = True
    without_tail: ClassVar[str | None] = None  # why the asymptotic tail is not given

    def __init__(self, pilot: Pilot) -> None:
        self.pilot = pilot

    @abstractmethod
    def for_kernel(self, maps: tuple[FeatureMap, ...]) -> KernelResampling:
        """How pass 2 sums these features."""

    def for_scan(self, maps: tuple[FeatureMap, ...], layout: "Layout") -> "ScanBins":
        raise NotImplementedError

    def of_bins(self, bins: "ScanBins", sums: BinSums) -> "BinNull":
        raise NotImplementedError

    def notices(self) -> Iterator[Notice]:
        return iter(())

    def permuted(self, resampling: Resampling) -> str | None:
        return "bins" if resampling.redrawn_bins else "rows"

    def pooled_scatter(self, rows: int) -> Scatter:
        """From about so many rows, and blind to their labels."""
        points, (n_x, n_y) = self.pilot.passing_points(rows), self.pilot.sizes
        return [(points, np.full(len(points), (1 / n_x + 1 / n_y) / (len(points) - 1)))]

    def own_scatter(self, rows: int) -> Scatter:
        """From each sample's own rows, which holds off the null too."""
        groups, rng = [], stream(self.pilot.settings.seed, Purpose.TYPICAL, 1)
        for pool, size in zip(self.pilot.sample_pools, self.pilot.effective_sizes, strict=True):
            squares = (pool.weights / max(np.abs(pool.weights).max(), 1e-300)) ** 2 + 1e-300
            kept, shares = priority_sample(squares, max(rows // 2, _LEAST_OWN_ROWS), rng)
            points = self.pilot.scaling.apply(pool.values[kept])
            groups.append((points, shares / shares.sum() / size))
        return groups

    def scatter(self, rows: int) -> Scatter:
        """The one that this null's draws have."""
        return self.pooled_scatter(rows)

    def yield_draws(self, resampling: Resampling, sums: Sums) -> Floats:
        """See `Sweep`. Permutations leave the yields alone, so they have none."""
        return np.empty(0)

    def guard_root(self, resampling: Resampling) -> Floats | None:
        """Times unit Gaussians, this gives differences that the null's draws must also reach."""
        return None

    @property
    def _common(self) -> tuple[int, int, int, int]:
        """The fields of every resampling, after its maps."""
        return *self.pilot.sizes, self.pilot.settings.permutations, self.pilot.settings.seed
