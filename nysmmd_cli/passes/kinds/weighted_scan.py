"""The scan of weighted samples, whose level is asymptotic."""

import numpy as np

from nysmmd_cli.lazy import lazy
from nysmmd_cli.passes.kinds.scan import Scan
from nysmmd_cli.stats.arrays import Floats, Sums
from nysmmd_cli.stats.scan.contrast import Contrast
from nysmmd_cli.stats.scan.multiplied import Multiplied
from nysmmd_cli.stats.scan.sums import weighted_bins
from nysmmd_cli.stats.streams import Purpose, stream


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

    def lot(self, sums: Sums, index: int, size: int) -> Contrast:
        rng = stream(self.pilot.settings.seed, Purpose.SCAN, index)
        return Multiplied(
            rng.standard_normal((size, self.bins), np.float32),
            sums["masses"],
            len(self.resampling.bins[0]),
            self.pilot.effective_sizes,
            self._heavy_shares,
            observed=not index,
        )

    def cell_masses(self, cells: Floats) -> Floats:
        sizes = self.pilot.effective_sizes
        return np.maximum(sizes @ self.by_sample(cells) / sizes.sum(), 0)

    def tally(self, sums: Sums, region: Floats) -> tuple[Floats, Floats]:
        shares = self.by_sample(region)
        centred = region - sums["masses"] * np.repeat(shares, list(map(len, self.resampling.bins)))
        squares = self.by_sample(centred**2) / np.maximum(1 - shares, 0.5)
        totals = [self.pilot.sizes, (1, 1), 1 / self.pilot.effective_sizes]
        return np.array([np.full(2, np.nan), shares, squares]), np.array(totals)

    def difference(self, features: Floats) -> Floats:
        x, y = self.by_sample(features)
        return x - y
