"""How far Y's share of a region lies from X's."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record

# A tally holds these along its first axis, and X and Y along its second.
ROWS, WEIGHTS, SQUARES = range(3)
_TINY = 1e-300


@record
class RegionTally:
    inside: Floats
    totals: Floats

    @property
    def shares(self) -> Floats:
        """Of X and of Y."""
        return self.inside[WEIGHTS] / self.totals[WEIGHTS]

    @property
    def gap(self) -> float:
        """Y's share less X's."""
        share_x, share_y = self.shares
        return float(share_y - share_x)

    @property
    def z(self) -> float:
        return float(pulls(self.inside, self.totals))


def pulls(sums: Floats, totals: Floats) -> Floats:
    """How many standard deviations Y's share of each cell lies above X's. Both are tallies."""
    totals = totals.reshape(totals.shape + (1,) * (sums.ndim - totals.ndim))
    shares = np.clip(sums[WEIGHTS] / totals[WEIGHTS], 0, 1)
    # Counts of this many rows would be as precise as the weights in the cell, if it has any.
    in_cell = np.abs(sums[WEIGHTS]) * totals[WEIGHTS] / np.maximum(sums[SQUARES], _TINY)
    effective = totals[WEIGHTS] ** 2 / totals[SQUARES]
    sizes = np.where(sums[SQUARES] > 0, in_cell, effective)
    # The emptier sample may hold only light rows there by chance.
    sizes = np.where(shares <= shares[::-1], np.minimum(sizes, effective), sizes)
    return np.sign(shares[1] - shares[0]) * np.sqrt(deviance(shares, sizes))


def deviance(shares: Floats, sizes: Floats) -> Floats:
    """Twice the binomial log-likelihood ratio of X and Y, which lie along the first axis."""

    def log_ratio(own: Floats, common: Floats) -> Floats:
        ratios = np.maximum(own, _TINY) / np.maximum(common, _TINY)
        return (sizes * own * np.log(ratios)).sum(axis=0)

    common = (shares * sizes).sum(axis=0) / np.maximum(sizes.sum(axis=0), _TINY)
    return 2 * np.maximum(log_ratio(shares, common) + log_ratio(1 - shares, 1 - common), 0)
