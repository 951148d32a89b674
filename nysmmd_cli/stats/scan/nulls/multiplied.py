"""The scan's null draws for weighted samples: each bin's centred sum times a random multiplier.

A draw is divided by its own deviation. The observed difference is divided by one that is never
smaller, or a value that one sample lacks by chance would look like a certain difference.
"""

from collections.abc import Callable

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.regions.significance import RegionTally, deviance
from nysmmd_cli.stats.scan.nulls.contrast import BinNull, Contrast, lot_streams
from nysmmd_cli.stats.scan.sums import ScanBins
from nysmmd_cli.support.records import record

# The pooled variance is a floor. A little under it, the noise of the bins' own costs no power.
_FLOOR = 0.9
_LEAST_SHARE_OUTSIDE = 0.5
_TINY = 1e-30  # within float32


@record
class MultipliedBins(BinNull):
    bins: ScanBins
    bin_masses: Floats  # each bin's share of its sample's weight
    effective_sizes: Floats
    heavy_shares: Floats  # by how much each sample's heaviest row passes its lightest
    tolerance: float = 0  # by which Y's density may be off before a region counts at all

    def lot(self, index: int, size: int) -> "Multiplied":
        return Multiplied(self, self._multipliers(index, size), has_observed=not index)

    def _multipliers(self, index: int, size: int) -> Floats:
        streams, bins = lot_streams(self.bins.seed, index, size), len(self.bin_masses)
        return np.vstack([rng.standard_normal((count, bins), np.float32) for rng, count in streams])

    def redrawn_shares(self, draws: int) -> Callable[[Floats], Floats]:
        multipliers = self._multipliers(1, draws)
        samples = slice(self.bins.starts[1]), slice(self.bins.starts[1], None)

        def shares(below: Floats) -> Floats:
            centred = self.centred(below).astype(np.float32)
            noise = np.array([multipliers[:, own] @ centred[own] for own in samples])
            return self.masses(below).astype(np.float32) + noise

        return shares

    def means(self, sums: Floats) -> Floats:
        return self.bins.by_sample(sums)

    def centred(self, sums: Floats) -> Floats:
        """What each bin holds beyond its share of its sample's means."""
        return sums - self.bin_masses[:, None] * self.means(sums)[self.bins.samples]

    def masses(self, cells: Floats) -> Floats:
        sizes = self.effective_sizes
        return np.maximum(sizes @ self.means(cells) / sizes.sum(), 0)

    def overcounts(self, own_variances: Floats, variance: Floats | float) -> Floats | float:
        """How much more the means vary than those of independent rows of this variance.

        Both samples count by their size, so one that lacks a rare value borrows from the other.
        """
        if not self.bins.group_edges:
            return 1
        sizes = self.effective_sizes
        return np.maximum(sizes**2 @ own_variances / np.maximum(sizes.sum() * variance, _TINY), 1)

    def overcount(self, sums: Floats, variance: float) -> float:
        own_variances = self.means(self.centred(sums[:, None]) ** 2)
        return float(np.max(self.overcounts(own_variances, variance)))

    def tally(self, region: Floats) -> RegionTally:
        """Rows are not counted, and Σw² is told from the scatter among the bins."""
        shares, variances = self.means(region), self.means(self.centred(region[:, None]) ** 2)
        squares = variances[:, 0] / np.maximum(1 - shares, _LEAST_SHARE_OUTSIDE)
        pooled = float(self.masses(region[:, None])[0])
        sizes = self.effective_sizes / self.overcount(region, pooled * (1 - pooled))
        totals = [(self.bins.n_x, self.bins.n_y), (1, 1), 1 / sizes]
        return RegionTally(np.array([np.full(2, np.nan), shares, squares]), np.array(totals))


class Multiplied(Contrast):
    """With `has_observed`, the first row is the observed difference, and the draws follow."""

    def __init__(self, null: MultipliedBins, multipliers: Floats, *, has_observed: bool) -> None:
        self._null, self._multipliers, self._has_observed = null, multipliers, has_observed
        self._sizes = null.effective_sizes[:, None]

    def pulls(self, sums: Floats, variance: Floats | float = 1.0) -> Floats:
        centred = self._null.centred(sums)
        own_variance = np.einsum("ij,ij->j", centred, centred) + _TINY
        # Signs, since Gaussians would add a spread of their own to a sum of many squares.
        drawn = np.sign(self._multipliers) @ (centred / np.sqrt(own_variance)).astype(np.float32)
        if not self._has_observed:
            return drawn
        mean_x, mean_y = self._null.means(sums)
        floor = _FLOOR * variance * (1 / self._sizes).sum()
        floor *= self._null.overcounts(self._null.means(centred**2), variance)
        return np.vstack([(mean_y - mean_x) / np.sqrt(np.maximum(own_variance, floor)), drawn])

    def deviances(self, cells: Floats, regions: Candidates) -> Floats:
        """Of counts at each region's effective size."""
        scale = np.sqrt(self._sizes.min())  # keeps squares within float32
        centred = regions.sums((self._null.centred(cells) * scale).astype(np.float32))
        own_variances = np.add.reduceat(centred * centred, self._null.bins.starts)
        drawn = self._multipliers @ (centred / np.sqrt(own_variances.sum(axis=0) + _TINY))
        if not self._has_observed:
            return drawn**2
        shares = np.clip(regions.sums(self._null.means(cells)), 0, 1)
        # The emptier sample may lack a heavy row by chance, so it is given the noise of one.
        lacking = self._null.heavy_shares[:, None] * (shares < shares[::-1])
        of_shares = own_variances / scale**2
        variances = of_shares + lacking**2
        sizes = (shares * (1 - shares) + lacking + _TINY) / (variances + _TINY**2)
        pooled = self._null.effective_sizes @ shares / self._sizes.sum()
        most = self._sizes / self._null.overcounts(of_shares, pooled * (1 - pooled))
        if tolerance := self._null.tolerance:  # X is taken as near to Y as that allows
            shares[0] = np.clip(shares[1], shares[0] * (1 - tolerance), shares[0] * (1 + tolerance))
        return np.vstack([deviance(shares, np.minimum(sizes, most)), drawn**2])

    def log_yield_ratios(self) -> Floats:
        """Under each draw, at fixed numbers of rows."""
        bins = self._null.bins
        usual = np.concatenate([rows / rows.sum() for rows in bins.bins])
        return np.sign(self._multipliers) @ (self._null.bin_masses - usual)
