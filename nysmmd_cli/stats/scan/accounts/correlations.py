"""Whether a correlation has changed, beyond what the changes of its two columns would do to it."""

import math

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.support.records import record


@record
class Margin:
    """One column, by its cells."""

    scores: Floats  # the pooled normal scores, whose products the scan has summed
    shares: Floats  # of X and of Y
    pool: Integers  # the cell of each pooled row of the larger sample, in random order

    def redrawn(self, masses: Floats, sample: int) -> Floats:
        """The scores of those rows if they kept their ranks, and had this sample's histogram."""
        order = np.argsort(self.pool, kind="stable")
        ranks = np.empty(len(order))
        ranks[order] = masses[order].cumsum() - masses[order] / 2
        below = self.shares[sample].cumsum()
        return self.scores[np.searchsorted(below, ranks * below[-1])]


def correlation_pull(
    first: Margin, second: Margin, masses: Floats, seen: Floats, sizes: Floats
) -> float:
    """Y's correlation less X's, in standard deviations, less what the margins alone would make.

    `seen` are the two samples' correlations, each about its own means, and `sizes` their rows.
    """
    seen_gap = float(seen[1] - seen[0])
    gap, variance = seen_gap, 0.0
    influences = []
    for sample, sign in enumerate((-1, 1)):
        a, b = (_standardised(own.redrawn(masses, sample), masses) for own in (first, second))
        expected = float(masses @ (a * b))
        gap -= sign * expected
        influences.append(a * b - expected * (a**2 + b**2) / 2)
        variance += masses @ influences[-1] ** 2 / sizes[sample]
    variance += float(masses**2 @ (influences[1] - influences[0]) ** 2)  # the pool's own noise
    # Ties make the redrawn rows a poor guide, so a change must show in the raw figures too.
    return gap / math.sqrt(variance) if variance > 0 and gap * seen_gap > 0 else 0.0


def _standardised(values: Floats, masses: Floats) -> Floats:
    centred = values - masses @ values
    return centred / math.sqrt(masses @ centred**2) if np.ptp(values) else np.zeros(len(values))
