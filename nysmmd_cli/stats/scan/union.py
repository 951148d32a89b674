"""A p-value for the whole search that has no floor, from the exact tails of the counted regions.

The regions and their shares of the chance are fixed without labels, so under the null each count
of Y is hypergeometric. The least of tail/share is then a valid p-value (Bonferroni's inequality,
weighted), and so is the least over any of the regions, however those were picked.
"""

import math
from collections.abc import Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.hypergeometric import log_upper_tail
from nysmmd_cli.stats.basics.tails import positive
from nysmmd_cli.stats.scan.sums import ScanBins
from nysmmd_cli.stats.scan.view import Look
from nysmmd_cli.support.records import record

COUNTS_SHARE = 0.1  # of alpha, where the permutations leave many rows alone
_MANY_LEFT_ALONE = 0.05  # of all rows; with 448 bins against 64 that is about 7.4 to 1


def leaves_many_alone(bins: ScanBins) -> bool:
    """Then a few rare rows of the smaller sample have too few bins to go to, to look unlikely."""
    return sum(int(sizes[-1]) for sizes in bins.bins) > _MANY_LEFT_ALONE * bins.rows


def union_bounds(looks: Sequence[Look], bins: ScanBins) -> Floats:
    """For each look, at its strongest region; 1 if it counts none."""
    views = {look.view for look in looks if look.counted}
    whole = sum(view.union_share for view in views)
    bounds = np.ones(len(looks))
    for index, look in enumerate(looks):
        if counted := look.counted:
            in_x, in_y = map(round, bins.by_sample(counted.bin_sums()))
            log_tail = min(
                log_upper_tail(in_y, in_x + in_y, bins.n_y, bins.n_x),
                log_upper_tail(in_x, in_x + in_y, bins.n_x, bins.n_y),
            )
            # An excess of either sample takes half of the region's share.
            share = look.view.union_share / whole * float(counted.shares[counted.index]) / 2
            bounds[index] = positive(math.exp(min(log_tail - math.log(share), 0)))
    return bounds


@record
class Joining:
    """How a permutation p-value and a union bound make one valid p-value."""

    floor: float
    counts_share: float  # 0 if the counts speak only below the floor

    def __call__(self, ranked: float, bound: float) -> tuple[float, bool]:
        """The p-value, and whether it is the bound that spoke."""
        if self.counts_share:
            ranked, bound = min(ranked / (1 - self.counts_share), 1), bound / self.counts_share
        elif ranked > self.floor:
            return ranked, False
        return min(ranked, bound), bound < ranked
