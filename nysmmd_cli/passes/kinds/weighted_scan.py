"""The scan of weighted samples, whose level is asymptotic."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.kinds.scan import Scan
from nysmmd_cli.stats.basics.arrays import Floats, Mapper, Sums
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.scan.multiplied import Multiplied
from nysmmd_cli.stats.scan.search import ranked_lots
from nysmmd_cli.stats.scan.sums import weighted_bins
from nysmmd_cli.support.lazy import lazy


class WeightedScan(Scan):
    calibration = "asymptotic"
    bin_sizes = staticmethod(weighted_bins)

    @property
    def bins(self) -> int:
        return sum(map(len, self.resampling.bins))

    def variance_groups(self, rows: int) -> list[tuple[Floats, Floats]]:
        return [(self.pilot.points, self.pilot.masses * self.pilot.null_variance)]

    @lazy
    def _heavy_shares(self) -> Floats:
        """By how much each sample's heaviest row passes its lightest."""
        pairs = zip(self.pilot.sample_pools, self.pilot.weights, strict=True)
        return np.array([(w.largest - pool.weights.min()) / w.total for pool, w in pairs])

    def lot(self, sums: Sums, index: int, size: int) -> Multiplied:
        rng = stream(self.pilot.settings.seed, Purpose.SCAN, index)
        return Multiplied(
            rng.standard_normal((size, self.bins), np.float32),
            sums["masses"],
            len(self.resampling.bins[0]),
            self.pilot.effective_sizes,
            self._heavy_shares,
            observed=not index,
        )

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        sweep, settings = super().reduce(sums, rereads, mapper), self.pilot.settings
        if not settings.yields:
            return sweep
        rows = np.concatenate(self.resampling.bins).astype(float)
        draws = [self.lot(sums, *lot).yields(rows) for lot in ranked_lots(settings.permutations)]
        # Bins have fixed sizes, so the Poisson noise of the numbers of rows is added apart.
        counting = stream(settings.seed, Purpose.YIELDS, 1).standard_normal(settings.permutations)
        counting *= np.sqrt(sum(1 / size for size in self.pilot.sizes))
        return replace(sweep, yield_draws=np.concatenate(draws) + counting)

    def cell_masses(self, cells: Floats) -> Floats:
        sizes = self.pilot.effective_sizes
        return np.maximum(sizes @ self.by_sample(cells) / sizes.sum(), 0)

    def tally(self, sums: Sums, region: Floats) -> tuple[Floats, Floats]:
        shares = self.by_sample(region)
        centred = region - sums["masses"] * np.repeat(shares, list(map(len, self.resampling.bins)))
        squares = self.by_sample(centred**2) / np.maximum(1 - shares, 0.5)
        totals = [self.pilot.sizes, (1, 1), 1 / self.pilot.effective_sizes]
        return np.array([np.full(2, np.nan), shares, squares]), np.array(totals)

    def means(self, sums: Floats) -> Floats:
        return self.by_sample(sums)
