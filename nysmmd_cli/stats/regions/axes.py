"""Bins for describing a column, with edges that are short to print and lie on no tied value."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.support.decimals import float32_twin
from nysmmd_cli.support.records import record

DISCRETE_VALUES = 30  # a column with no more distinct values gets a bin for each

# Bins for counting. The outermost quantile leaves some rows beyond it, and is not too far out.
_TAIL_ROWS = 5
_MOST_SIGMAS = 3.3
_MOST_QUANTILES = 39
_SPIKE_ONE_IN = 20  # a value that more than one row in so many has gets a bin of its own

# Bins for drawing.
_FEWEST_DRAWN_BINS, _MOST_DRAWN_BINS = 5, 36
_DRAWN_TAIL = 2  # how far a tail is followed, in widths of the central 80%
_NEAR_MARK = 3  # from the middle of the drawn range, in widths of it
_MARK_MARGIN = 1 / 8  # past a mark, in widths of the drawn range


@record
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
    is_discrete = len(values) <= DISCRETE_VALUES
    marks = np.arange(len(values))
    if not is_discrete:
        marks = np.unique(np.searchsorted(values, _quantiles(cells)))

    near_marks = _edges_near(marks, values, counts, low, high)
    inner = sorted(edge for edge in near_marks if low < edge <= high) or [roundest(low, high)]
    # The outer edges may widen their bins by a quarter, to be short.
    first = roundest(low - (inner[0] - low) / 4, low)
    last = roundest(high, max(high + (high - inner[-1]) / 4, math.nextafter(high, math.inf)))
    edges = np.array([first, *inner, last])
    return Axis(column, edges, _medians(cells, edges), is_discrete)


def _quantiles(ordered: Floats) -> Floats:
    normal, rows = NormalDist(), len(ordered)
    reach = min(-normal.inv_cdf(_TAIL_ROWS / rows), _MOST_SIGMAS)
    count = min(round(2 * rows ** (1 / 3)), _MOST_QUANTILES)
    ranks = [int(normal.cdf(score) * rows) for score in np.linspace(-reach, reach, count)]
    return ordered[ranks]


def _edges_near(
    marks: Integers, values: Floats, counts: Integers, low: float, high: float
) -> set[float]:
    """Short numbers beside the marked ones of the distinct `values`."""
    is_discrete, rows = len(values) <= DISCRETE_VALUES, counts.sum()
    known = np.unique([low, *values, high])
    gaps = np.diff([low, *values[marks], high])
    edges = set()
    for place, mark in enumerate(marks):
        value = float(values[mark])
        if counts[mark] == 1 and not is_discrete:  # anywhere within a quarter of a bin will do
            edges.add(roundest(value - gaps[place] / 4, value + gaps[place + 1] / 4))
            continue
        # A tied value gets an edge just below it, and a spike one just above it too.
        at = int(np.searchsorted(known, value))
        is_spike = is_discrete or counts[mark] > rows / _SPIKE_ONE_IN
        if at > 0:
            edges.add(roundest(float(known[at - 1]), value))
        if is_spike and at + 1 < len(known):
            edges.add(roundest(value, float(known[at + 1])))
    return edges


def _medians(ordered: Floats, edges: Floats) -> Floats:
    """Of the values in each bin; for an empty bin, its centre."""
    starts = np.searchsorted(ordered, edges)
    middle_rows = np.minimum((starts[:-1] + starts[1:]) // 2, len(ordered) - 1)
    centres = (edges[:-1] + edges[1:]) / 2
    return np.where(np.diff(starts) > 0, ordered[middle_rows], centres)


def display_axis(axis: Axis, pool: Floats, marks: Sequence[float] = ()) -> Axis:
    """Even bins over the bulk of the column and a little past any near marks, to be drawn."""
    if axis.is_discrete:
        return axis
    cells = pool[:, axis.column]
    low, high = _bulk(cells)
    near_marks = [m for m in marks if abs(m - (low + high) / 2) < _NEAR_MARK * (high - low)]
    for mark in near_marks:
        margin = _MARK_MARGIN * (high - low)
        low, high = min(low, mark - margin), max(high, mark + margin)
    if marks:
        low, high = max(low, axis.edges[0]), min(high, axis.edges[-1])

    count = min(max(round(1.5 * len(cells) ** (1 / 3)), _FEWEST_DRAWN_BINS), _MOST_DRAWN_BINS)
    edges = np.linspace(low, high, count + 1)
    if (cells == np.rint(cells)).all():  # every bin must hold equally many whole numbers
        step = max(math.ceil((high - low) / count), 1)
        count = math.ceil((high - low + 1) / step)
        edges = math.floor(low) - 0.5 + step * np.arange(count + 1.0)
    return Axis(axis.column, edges, (edges[:-1] + edges[1:]) / 2, is_discrete=False)


def _bulk(cells: Floats) -> tuple[float, float]:
    """The range to draw. Far tails and sentinels go into the end bins."""
    low, near_low, near_high, high = np.quantile(cells, [0.001, 0.1, 0.9, 0.999])
    if body := near_high - near_low:
        low = max(low, near_low - _DRAWN_TAIL * body)
        high = min(high, near_high + _DRAWN_TAIL * body)
    return (cells.min(), cells.max()) if low == high else (low, high)
