"""Y's share of a region over X's."""

import math
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.regions.significance import ROWS, SQUARES, WEIGHTS, RegionTally

_LIMIT_TAIL = 0.05
_LEAST_SHARE_OUTSIDE = 0.5  # as in a weighted tally, whose Σw² this turns back into a variance


class Ratio(NamedTuple):
    value: float | None = None
    error: float | None = None
    lower_limit: float | None = None  # at 95%, in place of both where X has no row


def ratio_in(tally: RegionTally) -> Ratio:
    share_x, share_y = tally.shares.tolist()
    squares = tally.inside[SQUARES] / tally.totals[WEIGHTS] ** 2
    row_x, row_y = (tally.totals[SQUARES] / tally.totals[WEIGHTS] ** 2).tolist()  # one row's share
    if share_x > 0:
        least = _LEAST_SHARE_OUTSIDE if np.isnan(tally.inside[ROWS]).any() else 0
        variance_x, variance_y = (squares * np.maximum(1 - tally.shares, least)).tolist()
        if not share_y:  # no row is no certainty
            variance_y = row_y**2
        ratio = share_y / share_x
        return Ratio(ratio, math.sqrt(variance_y + ratio**2 * variance_x) / share_x)
    if share_x < 0 or share_y <= 0:  # by negative weights
        return Ratio()
    # Clopper and Pearson's limit on the odds that a row of the region is Y's, when all of them are.
    rows = share_y / max(float(squares[1]) / share_y, row_y)
    log_chance = math.log(_LIMIT_TAIL) / rows
    odds = math.exp(log_chance) / -math.expm1(log_chance)
    return Ratio(lower_limit=odds * share_y / rows / row_x)
