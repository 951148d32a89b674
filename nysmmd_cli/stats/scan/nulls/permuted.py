"""Bins of one size are exchangeable under the null, so permuting them is exact."""

from collections.abc import Callable

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.native.regions import SIDE_BY_SIDE, Regions, search_regions
from nysmmd_cli.stats.native.subsets import random_subsets
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.regions.significance import RegionTally
from nysmmd_cli.stats.scan.nulls.contrast import BinNull, Contrast, Strongest, lot_streams, search_z
from nysmmd_cli.stats.scan.sums import ScanBins
from nysmmd_cli.support.lazy import lazy

_MANY_ROWS = 2000  # expected in a region; from here on, float32 would lose the logarithm
_EXACT_ROWS = 2**24  # in a cell; the C takes its counts in float32, which rounds larger ones
_LEAST_VARIANCE = 1e-12
_LEAST_SHARE_OUTSIDE = 0.5


class PermutedBins(BinNull):
    def __init__(self, bins: ScanBins, tolerance: float = 0) -> None:
        self._tolerance = tolerance
        self._bins, self._sizes = bins, np.array([bins.n_x, bins.n_y], float)

    def lot(self, index: int, size: int) -> Contrast:
        rows = np.concatenate(self._bins.bins)
        tolerance = 0 if index else self._tolerance
        return Relabelled(self._labellings(index, size), rows, self._bins.n_y, tolerance)

    def _labellings(self, index: int, size: int) -> Flags:
        bins_x, bins_y = (len(sizes) - 1 for sizes in self._bins.bins)
        streams = lot_streams(self._bins.seed, index, size)
        in_y = np.vstack(
            [random_subsets(rng, np.full(count, bins_y), bins_x + bins_y) for rng, count in streams]
        )
        if not index:
            in_y = np.vstack([np.arange(bins_x + bins_y) >= bins_x, in_y])
        # Each sample's last bin holds the rows left over, which keep their label.
        return np.insert(in_y, [bins_x, bins_x + bins_y], [False, True], axis=1)

    def redrawn_shares(self, draws: int) -> Callable[[Floats], Floats]:
        in_y = self._labellings(1, draws).astype(np.float32)

        def shares(below: Floats) -> Floats:
            counts = np.empty((2, draws, below.shape[1]), np.float32)
            np.matmul(in_y, below.astype(np.float32), out=counts[1])
            np.subtract(below.sum(axis=0).astype(np.float32), counts[1], out=counts[0])
            counts /= np.maximum(counts[..., -1:], 1)
            return counts

        return shares

    def means(self, sums: Floats) -> Floats:
        return self._bins.by_sample(sums) / self._sizes[:, None]

    def masses(self, cells: Floats) -> Floats:
        return cells.sum(axis=0, dtype=float) / self._bins.rows

    def tally(self, region: Floats) -> RegionTally:
        rows = self._bins.by_sample(region)  # and so Σw and Σw² too
        return RegionTally(np.tile(rows, (3, 1)), np.tile(self._sizes, (3, 1)))


class Relabelled(Contrast):
    """`in_y` says which bins are Y's under each labelling, and `rows` what each bin holds.

    Under the first labelling, Y's density may be off by `tolerance` before a region counts at all.
    """

    def __init__(self, in_y: Flags, rows: Integers, n_y: float, tolerance: float = 0) -> None:
        self._tolerance = tolerance
        self._rows = int(rows.sum())
        self._bin_shares = rows[:, None] / self._rows
        self._share_y = n_y / self._rows
        self._in_y = in_y.astype(np.float32)
        self._centred = (in_y - self._share_y) / np.sqrt(n_y * (1 - self._share_y))

    def pulls(self, sums: Floats, variance: Floats | float = 1.0) -> Floats:
        return self._centred @ sums / np.sqrt(np.maximum(variance, _LEAST_VARIANCE))

    def pearson(self, cells: Floats, masses: Floats) -> Floats:
        """In float32, which is enough once each bin's share of the pooled counts is taken off."""
        beyond_share = cells.astype(np.float32)
        beyond_share -= self._bin_shares.astype(np.float32) * beyond_share.sum(axis=0)
        pulls = self._centred.astype(np.float32) @ beyond_share
        pulls *= pulls
        return pulls @ (1 / np.maximum(masses, _LEAST_VARIANCE)).astype(np.float32)

    def deviances(self, cells: Floats, regions: Candidates) -> Floats:
        """Of the binomial, which suits small counts and unequal sizes."""
        pooled = cells.sum(axis=0, dtype=float)
        beyond_share = (cells - self._bin_shares * pooled).astype(np.float32)
        excess = regions.sums(self._in_y @ beyond_share)  # of Y, and so the deficit of X
        inside = regions.sums(pooled).astype(np.float32)
        of_y, of_x = inside * self._share_y, inside * (1 - self._share_y)
        log_ratios = _binomial_log_ratio(excess, of_y, of_x)
        if self._tolerance:  # the count at its edge has another noise too, not only another mean
            allowed = np.clip(excess[0], *(inside * self._excess_at(sign) for sign in (-1, 1)))
            beyond = excess[:1] - allowed
            log_ratios[:1] = _binomial_log_ratio(beyond, of_y + allowed, of_x - allowed)
        log_ratios *= self._factors(cells, regions, inside)
        return log_ratios

    def _factors(self, cells: Floats, regions: Candidates, inside: Floats) -> Floats:
        """From log-likelihood ratios to deviances. The rows outside a region differ too."""
        return 2 / np.maximum(1 - inside / self._rows, _LEAST_SHARE_OUTSIDE)

    def strongest(
        self, cells: Floats, regions: Candidates, weights: Floats | None = None
    ) -> Strongest:
        pooled = cells.sum(axis=0, dtype=float)
        if self._tolerance or pooled.max() > _EXACT_ROWS or compiled.chosen() == compiled.NUMPY:
            return super().strongest(cells, regions, weights)
        in_y, shares = self._side_by_side
        inside = regions.sums(pooled)
        factors = self._factors(cells, regions, inside)
        first, largest, ratios = search_regions(
            cells.astype(np.float32).T @ in_y,
            shares,
            Regions(regions.shape, regions.spans, inside, factors, weights),
            self._share_y,
            _MANY_ROWS,
        )
        z = search_z(largest, None if weights is None else ratios)
        return Strongest(first, z[: len(self._in_y)])

    @lazy
    def _side_by_side(self) -> tuple[Floats, Floats]:
        """The labellings as columns, filled up with copies, and Y's share of rows in each."""
        in_y = np.pad(self._in_y, ((0, -len(self._in_y) % SIDE_BY_SIDE), (0, 0)), "edge")
        return np.ascontiguousarray(in_y.T), in_y @ self._bin_shares[:, 0]

    def _excess_at(self, sign: int) -> float:
        """For each row of a region in which Y's density is at the edge of the tolerance."""
        of_y, of_x = self._share_y * (1 + sign * self._tolerance), 1 - self._share_y
        return of_y / (of_y + of_x) - self._share_y


def _binomial_log_ratio(excess: Floats, expected_y: Floats, expected_x: Floats) -> Floats:
    log_ratios = _log_ratio(excess, expected_y)
    log_ratios += _log_ratio(-excess, expected_x)
    return log_ratios


def _log_ratio(excess: Floats, expected: Floats) -> Floats:
    """Poisson's seen·ln(seen/expected) - excess, or for many rows its Gaussian limit."""
    if (is_few := expected < _MANY_ROWS).all():
        seen = excess + expected
        ratios = np.maximum(seen, 1)  # a count below 1 is 0, and then the term is too
        ratios /= np.maximum(expected, 1e-20)
        np.multiply(np.log(ratios, out=ratios), seen, out=ratios)
        return np.subtract(ratios, excess, out=ratios)
    log_ratios = excess * excess / np.maximum(2 * expected, 1)
    log_ratios[:, is_few] = _log_ratio(excess[:, is_few], expected[is_few])
    return log_ratios
