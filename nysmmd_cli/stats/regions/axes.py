"""Bins for describing a column, with edges that are short to print and lie on no tied value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.support.decimals import float32_twin

DISCRETE_VALUES = 30


@dataclass(frozen=True)
class Axis:
    """Bin i is [edges[i], edges[i + 1]); the two end bins also take whatever lies beyond."""

    column: int
    edges: Floats
    middles: Floats  # a typical value in each bin
    is_discrete: bool  # each bin holds one value of the pool

    def __len__(self) -> int:
        return len(self.edges) - 1

    def bins_of(self, values: Floats) -> Integers:
        cells, inner = values[:, self.column], self.edges[1:-1]
        bins = np.searchsorted(inner, cells, "right")
        # As in a cut, the float32 that prints as an edge lies on it.
        twins = np.array([*map(float32_twin, inner.tolist()), np.nan])
        return bins + (cells == twins[bins])


def roundest(low: float, high: float) -> float:
    """A number of few digits, strictly between the two if there is room."""
    middle = (low + high) / 2
    if high > low:
        coarsest = -math.ceil(math.log10(high - low)) - 1
        for digits in range(coarsest, coarsest + 4):
            if low < (candidate := round(middle, digits)) < high:
                return candidate + 0.0
    return high


def quantile_axis(column: int, pool: Floats, low: float, high: float) -> Axis:
    """Quantiles at even steps of sigma, so that a bump in a tail still gets bins of its own."""
    cells = np.sort(pool[:, column])
    values, counts = np.unique(cells, return_counts=True)
    marks = np.arange(len(values))
    if len(values) > DISCRETE_VALUES:
        normal = NormalDist()
        reach = min(-normal.inv_cdf(5 / len(cells)), 3.3)
        scores = np.linspace(-reach, reach, min(round(2 * len(cells) ** (1 / 3)), 39))
        ranks = [int(normal.cdf(score) * len(cells)) for score in scores]
        marks = np.unique(np.searchsorted(values, cells[ranks]))
    known = np.unique([low, *values, high])
    gaps = np.diff([low, *values[marks], high])
    inner = set()
    for place, mark in enumerate(marks):
        value, at = float(values[mark]), int(np.searchsorted(known, values[mark]))
        if counts[mark] == 1 and len(values) > DISCRETE_VALUES:
            inner.add(roundest(value - gaps[place] / 4, value + gaps[place + 1] / 4))
            continue
        is_spike = len(values) <= DISCRETE_VALUES or counts[mark] > len(cells) / 20
        for above in (at, at + 1) if is_spike else (at,):
            if 0 < above < len(known):
                inner.add(roundest(float(known[above - 1]), float(known[above])))
    middle = sorted(edge for edge in inner if low < edge <= high) or [roundest(low, high)]
    first = roundest(low - (middle[0] - low) / 4, low)
    last = roundest(high, max(high + (high - middle[-1]) / 4, math.nextafter(high, math.inf)))
    edges = np.array([first, *middle, last])
    starts = np.searchsorted(cells, edges)
    middles = np.where(
        np.diff(starts) > 0,
        cells[np.minimum((starts[:-1] + starts[1:]) // 2, len(cells) - 1)],
        (edges[:-1] + edges[1:]) / 2,
    )
    return Axis(column, edges, middles, len(values) <= DISCRETE_VALUES)


def display_axis(axis: Axis, pool: Floats, marks: Sequence[float] = ()) -> Axis:
    """Even bins over the bulk of the column and a little past any near marks, to be drawn."""
    if axis.is_discrete:
        return axis
    cells = pool[:, axis.column]
    low, near_low, near_high, high = np.quantile(cells, [0.001, 0.1, 0.9, 0.999])
    if body := near_high - near_low:  # far tails and sentinels go into the end bins
        low, high = max(low, near_low - 2 * body), min(high, near_high + 2 * body)
    if low == high:
        low, high = cells.min(), cells.max()
    for mark in [m for m in marks if abs(m - (low + high) / 2) < 3 * (high - low)]:
        low, high = min(low, mark - (high - low) / 8), max(high, mark + (high - low) / 8)
    if marks:
        low, high = max(low, axis.edges[0]), min(high, axis.edges[-1])
    count = min(max(round(1.5 * len(cells) ** (1 / 3)), 5), 36)
    edges = np.linspace(low, high, count + 1)
    if (cells == np.rint(cells)).all():
        step = max(math.ceil((high - low) / count), 1)
        edges = math.floor(low) - 0.5 + step * np.arange(math.ceil((high - low + 1) / step) + 1.0)
    return Axis(axis.column, edges, (edges[:-1] + edges[1:]) / 2, False)
