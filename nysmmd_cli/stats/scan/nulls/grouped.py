"""Permuted bins of whole groups.

Rows that go together vary more than independent ones. So each pull and deviance is divided by how
much its sums overcount: their variance among the bins, over that of independent rows. That is taken
without labels, so the level is exact however rough it is.
"""

from dataclasses import replace

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.regions.significance import SQUARES, RegionTally
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.nulls.permuted import PermutedBins, Relabelled
from nysmmd_cli.stats.scan.sums import ScanBins

_TINY = 1e-12


class GroupedBins(PermutedBins):
    def __init__(self, bins: ScanBins, rows: Integers, tolerance: float = 0) -> None:
        """`rows` are those in each bin."""
        super().__init__(bins, tolerance)
        self._rows = rows
        self._is_permuted = np.ones(len(rows), bool)
        self._is_permuted[[bins.starts[1] - 1, -1]] = False

    def lot(self, index: int, size: int) -> Contrast:
        groups_x, groups_y = (int(sizes.sum()) for sizes in self._bins.bins)
        usual_rows_y = self._bins.rows * groups_y / (groups_x + groups_y)  # not the observed ones
        in_y, tolerance = self._labellings(index, size), 0 if index else self._tolerance
        return Regrouped(in_y, self._rows, usual_rows_y, self._is_permuted, tolerance)

    def overcount(self, sums: Floats, variance: float) -> float:
        """About each sample's own mean, so that a real difference does not pass for noise."""
        centred = sums - self._rows * self.means(sums[:, None])[self._bins.samples, 0]
        own, rows = centred[self._is_permuted], self._rows[self._is_permuted].sum()
        freedom = max(1 - 2 / len(own), _TINY)
        return max(float(own @ own / freedom / max(rows * variance, _TINY)), 1)

    def tally(self, region: Floats) -> RegionTally:
        tally, share = super().tally(region), region.sum() / self._bins.rows
        factors = np.ones((3, 1))
        factors[SQUARES] = self.overcount(region, share * (1 - share))
        return replace(tally, inside=tally.inside * factors, totals=tally.totals * factors)


class Regrouped(Relabelled):
    def __init__(
        self, in_y: Flags, rows: Integers, n_y: float, is_permuted: Flags, tolerance: float = 0
    ) -> None:
        super().__init__(in_y, rows, n_y, tolerance)
        self._is_permuted, self._permuted_rows = is_permuted, rows[is_permuted].sum()

    def _centred_sums(self, sums: Floats) -> Floats:
        return sums - self._bin_shares * sums.sum(axis=0, dtype=float)

    def _overcounts(self, centred: Floats, variances: Floats | float) -> Floats:
        own = centred[self._is_permuted]
        independent = np.maximum(self._permuted_rows * variances, _TINY)
        return np.maximum(np.einsum("ij,ij->j", own, own) / independent, 1)

    def pulls(self, sums: Floats, variance: Floats | float = 1.0) -> Floats:
        centred = self._centred_sums(sums)
        return super().pulls(centred, variance * self._overcounts(centred, variance))

    def pearson(self, cells: Floats, masses: Floats) -> Floats:
        return super().pearson(cells, masses * self._overcounts(self._centred_sums(cells), masses))

    def _factors(self, cells: Floats, regions: Candidates, inside: Floats) -> Floats:
        shares = inside / self._rows
        overcounts = self._overcounts(
            regions.sums(self._centred_sums(cells)), shares * (1 - shares)
        )
        return super()._factors(cells, regions, inside) / overcounts
