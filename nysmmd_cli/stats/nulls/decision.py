"""From the permuted statistics to the verdict: the end of the paper's Algorithm 1."""

import math
from fractions import Fraction

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record

# Statistics that are equal in exact arithmetic differ by rounding. Two are tied when their
# squares agree to this share of the null's mean square or, for z-scores, to this much.
NORM_TOLERANCE = 1e-4
FLOAT64_TOLERANCE = 1e-7
Z_TOLERANCE = 1e-3


@record
class Decision:
    threshold: float
    p_value: float
    reject: bool
    by_coin: bool


def decide(
    observed: float,
    permuted: Floats,
    alpha: float,
    *,
    is_norm: bool,
    coin: float | None = None,
    share: float = NORM_TOLERANCE,
) -> Decision:
    """Rank the observed statistic among the permuted ones and itself.

    With a `coin`, uniform on [0, 1), a tie with the threshold is rejected with the probability
    that makes the level exactly alpha. Without, the test rejects only if p ≤ alpha.
    """
    statistics = np.sort(np.append(permuted, observed))
    if not np.isfinite(statistics).all():
        raise FloatingPointError("a statistic is not finite, so there is no p-value")
    total = len(statistics)  # P + 1
    allowed = Fraction(str(alpha)) * total  # α(P + 1); in floats, (1 - 0.19)·300 is above 243
    threshold_rank = math.ceil(total - allowed)  # ⌈(1 - α)(P + 1)⌉, counted from 1
    threshold = float(statistics[threshold_rank - 1])

    if is_norm:
        ranked, own = statistics**2, observed**2
        tolerance = share * float(ranked.mean())
    else:
        ranked, own, tolerance = statistics, observed, Z_TOLERANCE
    at_least = int(np.count_nonzero(ranked >= own - tolerance))
    above = int(np.count_nonzero(ranked > own + tolerance))
    p_value = at_least / total
    if coin is not None and above < allowed < at_least:
        tied = at_least - above
        return Decision(threshold, p_value, reject=coin < (allowed - above) / tied, by_coin=True)
    return Decision(threshold, p_value, reject=at_least <= allowed, by_coin=False)
