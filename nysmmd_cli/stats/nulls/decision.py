"""From the permuted statistics to the verdict: the end of the paper's Algorithm 1."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats

# Statistics that are equal in exact arithmetic differ by rounding. Two are tied when their
# squares agree to this share of the null's mean square or, for z-scores, to this much.
NORM_TOLERANCE = 1e-4
FLOAT64_TOLERANCE = 1e-7
Z_TOLERANCE = 1e-3


@dataclass(frozen=True)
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
    total = len(statistics)
    allowed = Fraction(str(alpha)) * total  # in floats, (1 - 0.19)·300 is above 243
    threshold = float(statistics[math.ceil(total - allowed) - 1])

    ranked, own = (statistics**2, observed**2) if is_norm else (statistics, observed)
    tolerance = share * float(ranked.mean()) if is_norm else Z_TOLERANCE
    at_least = int(np.count_nonzero(ranked >= own - tolerance))
    above = int(np.count_nonzero(ranked > own + tolerance))
    if coin is not None and above < allowed < at_least:
        reject = coin < (allowed - above) / (at_least - above)
        return Decision(threshold, at_least / total, reject, by_coin=True)
    return Decision(threshold, at_least / total, at_least <= allowed, by_coin=False)
