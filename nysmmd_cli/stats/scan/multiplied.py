"""The scan's null draws for weighted samples: each bin's centred sum times a random multiplier.

A draw is divided by its own deviation. The observed difference is divided by one that is never
smaller, or a value that one sample lacks by chance would look like a certain difference.
"""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.grids import deviance
from nysmmd_cli.stats.scan.contrast import Merge

# The pooled variance is a floor. A little under it, the noise of the bins' own costs no power.
_FLOOR = 0.9


class Multiplied:
    """With `observed`, the first row is the observed difference, and the draws follow."""

    def __init__(
        self,
        multipliers: Floats,
        masses: Floats,
        bins_x: int,
        effective_sizes: Floats,
        heavy_shares: Floats,
        *,
        observed: bool,
    ) -> None:
        self._multipliers, self._masses, self._starts = multipliers, masses[:, None], [0, bins_x]
        self._sample = (np.arange(len(masses)) >= bins_x).astype(int)
        self._sizes, self._heavy = effective_sizes[:, None], heavy_shares[:, None]
        self._observed = observed

    def _centred(self, sums: Floats) -> tuple[Floats, Floats]:
        """Each sample's means, and what each bin holds beyond its share of them."""
        means = np.add.reduceat(sums, self._starts)
        return means, sums - self._masses * means[self._sample]

    def pulls(self, sums: Floats, variance: Floats | float = 1.0) -> Floats:
        means, centred = self._centred(sums)
        own = np.einsum("ij,ij->j", centred, centred) + 1e-30
        # Signs, since Gaussians would add a spread of their own to a sum of many squares.
        drawn = np.sign(self._multipliers) @ (centred / np.sqrt(own)).astype(np.float32)
        if not self._observed:
            return drawn
        floor = _FLOOR * variance * (1 / self._sizes).sum()
        return np.vstack([(means[1] - means[0]) / np.sqrt(np.maximum(own, floor)), drawn])

    def yields(self, rows: Floats) -> Floats:
        """The logarithm of the yields' ratio under each draw, at fixed numbers of rows."""
        usual = rows / np.add.reduceat(rows, self._starts)[self._sample]
        return np.sign(self._multipliers) @ (self._masses[:, 0] - usual)

    def deviances(self, cells: Floats, merge: Merge) -> Floats:
        """Of counts at each region's effective size. The emptier sample may lack a heavy row."""
        means, centred = self._centred(cells)
        scale = np.sqrt(self._sizes.min())  # keeps squares within float32
        centred = merge((centred * scale).astype(np.float32))
        own = np.add.reduceat(centred * centred, self._starts)
        drawn = (self._multipliers @ (centred / np.sqrt(own.sum(axis=0) + 1e-30))) ** 2
        if not self._observed:
            return drawn
        shares = np.clip(merge(means), 0, 1)
        lacking = self._heavy * (shares < shares[::-1])
        variances = own / scale**2 + lacking**2
        sizes = (shares * (1 - shares) + lacking + 1e-30) / (variances + 1e-60)
        return np.vstack([deviance(shares, np.minimum(sizes, self._sizes)), drawn])
