"""Edges among a column's outermost rows, and around any cluster that they form.

All of it comes from the pooled values. A few rows of signal far out are a bump in those already, so
the scan can know where to count them without having seen a label.
"""

import math
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.scan.cells.edges import roundest

_RANKS = np.array([1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 90])  # rows beyond each edge
_CLUSTER_ROWS = (4, 5, 6, 8, 10, 12, 15, 18, 22, 26, 32, 40, 50, 64)
_VOID_GAPS = (1, 2, 4)  # a few rows of background may lie between a cluster and the rest
_SIDE_GAPS = 24  # further in, which say how the tail falls
_CLEAR_DEVIANCE = 14  # with one column; a smooth table reaches it about one time in six
_DENSER = 4  # than the rows further in, as the last rows before a hard limit are not
# Each halving of the rows beyond takes an equal step in a falling tail, and half the last step
# before a hard limit, such as π.
_HARD_LIMIT = 1.55
_DISTINCT_SHARE = 0.9  # of the values; with fewer the column is discrete, and all clusters


class FarTail(NamedTuple):
    edges: Floats
    cluster: Floats  # its two edges, or none


def far_tail(outermost: Floats, sign: int, columns: int) -> FarTail:
    """From the values at the upper end (`sign` 1) or at the lower (-1), the outermost first."""
    falling = sign * outermost
    ranks = _RANKS[len(falling) > _RANKS]
    ranks = ranks[falling[ranks] < falling[ranks - 1]]
    edges = _between(falling[ranks], falling[ranks - 1], sign)
    if (run := _cluster(falling, _CLEAR_DEVIANCE + 2 * math.log(columns))) is None:
        return FarTail(edges, np.empty(0))
    top, bottom = falling[run.start], falling[run.stop - 1]
    above = falling[run.start - 1] if run.start else np.inf
    margin = top - bottom  # keeps the edges near, where the next rows are far
    lows = np.array([max(falling[run.stop], bottom - margin), top])
    highs = np.array([bottom, min(above, top + margin)])
    cluster = np.sort(_between(lows, highs, sign))
    return FarTail(np.append(edges, cluster), cluster)


def _between(lows: Floats, highs: Floats, sign: int) -> Floats:
    return roundest(lows, highs) if sign > 0 else roundest(-highs, -lows)


def _cluster(falling: Floats, least_deviance: float) -> slice | None:
    """The values that clearly lie closer together than the tail would have them, or apart from it.

    In an exponential tail, each gap times the rows beyond it has one and the same exponential law
    (Rényi 1953). In other tails its scale changes slowly.
    """
    if len(np.unique(falling)) < _DISTINCT_SHARE * len(falling):
        return None
    quarter, half, whole = falling[[len(falling) // 4, len(falling) // 2, -1]]
    if half - whole > _HARD_LIMIT * (quarter - half):
        return None
    gaps = -np.diff(falling)
    sums = np.append(0, np.cumsum(gaps * np.arange(1, len(falling))))
    if len(sums) <= _SIDE_GAPS + 1:
        return None
    found = [(least_deviance, slice(0)), _densest_run(falling, sums)]
    least = _CLUSTER_ROWS[0]
    for own in _signed_deviances(sums, np.array(_VOID_GAPS)[:, None]):
        if len(deviances := own[~np.isnan(own)][least - 1 :]):
            found.append((deviances.max(), slice(0, least + int(deviances.argmax()))))
    _, run = max(found, key=lambda pair: pair[0])
    return run if run.stop and falling[run.start] > falling[run.stop - 1] else None


def _densest_run(falling: Floats, sums: Floats) -> tuple[float, slice]:
    """Its deviance, and where it lies."""
    counts = np.array(_CLUSTER_ROWS)[:, None] - 1
    deviances = -_signed_deviances(sums, counts)
    starts = np.arange(deviances.shape[1])
    tops, bottoms, sides = (
        falling.take(starts + at, mode="clip") for at in (0 * counts, counts, counts + _SIDE_GAPS)
    )
    deviances *= _DENSER * (tops - bottoms) / counts < (bottoms - sides) / _SIDE_GAPS
    deviances[np.isnan(deviances)] = -np.inf
    best = np.unravel_index(deviances.argmax(), deviances.shape)
    margin = (tops[best] - bottoms[best]) / 2  # for the flanks of a peak
    start, stop = np.searchsorted(-falling, [-tops[best] - margin, margin - bottoms[best]])
    return float(deviances[best]), slice(start, min(stop, len(falling) - 1))


def _signed_deviances(sums: Floats, count: Integers) -> Floats:
    """Of each run of so many gaps against the next ones further in: positive if they are wider.

    `count` is a column. There is a row for each, which ends in NaN where the gaps run out.
    """
    starts = np.arange(len(sums) - 1 - _SIDE_GAPS)
    ended = np.append(sums, np.nan)
    middle, end = (ended.take(starts + at, mode="clip") for at in (count, count + _SIDE_GAPS))
    own = np.maximum(middle - sums[starts], 1e-300) / count
    side = np.maximum(end - middle, 1e-300) / _SIDE_GAPS
    both = (count * own + _SIDE_GAPS * side) / (count + _SIDE_GAPS)
    halves = count * (np.log(both) - np.log(own)) + _SIDE_GAPS * (np.log(both) - np.log(side))
    return 2 * np.sign(own - side) * halves
