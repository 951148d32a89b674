"""A column's cells: the pool's quantiles, finer in the tails, and with short edges."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers

CELLS = 256  # in the bulk
_TAIL_STEPS = 3  # for each halving of the mass beyond
# Beyond the pool's range there are two series of steps: one for a near bump, one for a far one.
_GEOMETRIC_STEPS = 11
_EVEN_STEPS = 8


def column_edges(pool: Floats, masses: Floats, low: float, high: float) -> Floats:
    """Cell i is [edges[i - 1], edges[i]). `low` and `high` bound all rows, not only the pool's."""
    values, copies, value_masses = _distinct(pool, masses)
    gaps = _gaps_to_cut(value_masses, copies, len(pool))
    inner = _short_edges(values, gaps)

    first_edge, last_edge = inner[[0, -1]] if len(inner) else (high, low)
    below = -_beyond(-values[0], -low, end_cell=abs(first_edge - values[0]))  # in a mirror
    above = _beyond(values[-1], high, end_cell=abs(values[-1] - last_edge))
    return np.unique(np.concatenate([below, inner, above])) + 0.0  # this turns -0.0 into 0.0


def _distinct(pool: Floats, masses: Floats) -> tuple[Floats, Integers, Floats]:
    """The sorted distinct values, and the rows and the mass that each has."""
    if np.ptp(masses):
        values, index, copies = np.unique(pool, return_inverse=True, return_counts=True)
        return values, copies, np.bincount(index, masses).astype(float)
    # Any row's mass will do, and sorting is much faster than finding the order.
    values, copies = np.unique(pool, return_counts=True)
    if len(values) == len(pool):
        return values, copies, masses
    return (
        values,
        copies,
        np.bincount(np.repeat(np.arange(len(values)), copies), masses).astype(float),
    )


def _quantile_levels(rows: int) -> Floats:
    """Even steps of 1/CELLS, and in each tail shrinking ones, until about two rows lie beyond."""
    bulk = np.arange(1, CELLS) / CELLS
    first_halving, last_halving = np.log2(CELLS), np.log2(rows) - 1
    steps = np.arange(_TAIL_STEPS * first_halving + 1, _TAIL_STEPS * last_halving)
    tail = 2.0 ** (-steps / _TAIL_STEPS)
    return np.concatenate([bulk, tail, 1 - tail])


def _gaps_to_cut(masses: Floats, copies: Integers, rows: int) -> Integers:
    """Which gaps between the sorted distinct values get an edge. Gap i follows value i."""
    at_quantiles = np.searchsorted(masses.cumsum(), _quantile_levels(rows))
    spikes = np.flatnonzero((copies > 1) & (masses > 1 / CELLS))  # each gets a cell of its own
    gaps = np.unique(np.concatenate([at_quantiles, spikes, spikes - 1]))
    return gaps[(gaps >= 0) & (gaps < len(masses) - 1)]


def _short_edges(values: Floats, gaps: Integers) -> Floats:
    """To shed digits, an edge may pass a quarter of the values of the smaller cell beside it."""
    values_in_cells = np.diff(gaps, prepend=-1, append=len(values) - 1)
    leeway = np.minimum(values_in_cells[:-1], values_in_cells[1:]) // 4
    return roundest(values[gaps - leeway], values[gaps + 1 + leeway])


def _beyond(last: float, extreme: float, end_cell: float) -> Floats:
    """Edges from the pool's last value out to all rows'. `end_cell` is the last cell's width."""
    if not (reach := extreme - last) > 0:
        return np.empty(0)
    first_step = min(end_cell, reach / _EVEN_STEPS) / 2
    first_step = max(first_step, reach * 1e-12, 1e-300)  # a geometric series cannot start at zero
    geometric = np.geomspace(first_step, reach, _GEOMETRIC_STEPS + 1)[:-1]
    even = reach * np.arange(_EVEN_STEPS + 1) / _EVEN_STEPS
    marks = last + np.union1d(geometric, even)
    return roundest(marks[:-1], marks[1:])


def roundest(low: Floats, high: Floats) -> Floats:
    """Numbers of few digits, strictly between the two where there is room."""
    found = high.copy()
    with np.errstate(all="ignore"):
        finest = np.floor(np.log10(high - low)) - 1
        middle = (low + high) / 2
        for exponent in (finest, finest + 1, finest + 2):  # the coarsest that fits stays
            unit = 10.0 ** np.abs(exponent)  # 10 is exact in binary, and 0.1 is not
            rounded = np.where(
                exponent < 0, np.rint(middle * unit) / unit, np.rint(middle / unit) * unit
            )
            found = np.where((low < rounded) & (rounded < high), rounded, found)
    return found
