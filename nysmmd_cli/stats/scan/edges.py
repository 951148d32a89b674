"""A column's cells: the pool's quantiles, finer in the tails, and with short edges."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats

CELLS = 256  # in the bulk
_TAIL_STEPS = 3  # for each halving of the mass beyond


def column_edges(pool: Floats, masses: Floats, low: float, high: float) -> Floats:
    """Cell i is [edges[i - 1], edges[i]). `low` and `high` bound all rows, not only the pool's."""
    values, index, copies = np.unique(pool, return_inverse=True, return_counts=True)
    mass = np.bincount(index, masses)
    depths = np.arange(_TAIL_STEPS * np.log2(CELLS) + 1, _TAIL_STEPS * (np.log2(len(pool)) - 1))
    tail = 2.0 ** (-depths / _TAIL_STEPS)
    levels = np.concatenate([np.arange(1, CELLS) / CELLS, tail, 1 - tail])
    spikes = np.flatnonzero((copies > 1) & (mass > 1 / CELLS))  # each gets a cell of its own
    gaps = np.unique([*np.searchsorted(mass.cumsum(), levels), *spikes, *(spikes - 1)])
    gaps = gaps[(gaps >= 0) & (gaps < len(values) - 1)]  # gap i follows value i
    room = np.diff(gaps, prepend=-1, append=len(values) - 1) // 4
    room = np.minimum(room[:-1], room[1:])
    inner = roundest(values[gaps - room], values[gaps + 1 + room])
    first, last = inner[[0, -1]] if len(inner) else (high, low)
    below = -_beyond(-values[0], -low, abs(first - values[0]))
    return np.unique([*below, *inner, *_beyond(values[-1], high, abs(values[-1] - last))]) + 0.0


def _beyond(last: float, extreme: float, unit: float) -> Floats:
    """Edges from the pool's last value out to all rows', for a near bump or a far one."""
    if not (reach := extreme - last) > 0:
        return np.empty(0)
    nearest = max(min(unit / 2, reach / 16), reach * 1e-12, 1e-300)
    steps = np.union1d(np.geomspace(nearest, reach, 12)[:-1], reach * np.arange(9) / 8)
    return roundest(last + steps[:-1], last + steps[1:])


def roundest(low: Floats, high: Floats) -> Floats:
    """Numbers of few digits, strictly between the two where there is room."""
    found = high.copy()
    with np.errstate(all="ignore"):
        finest = np.floor(np.log10(high - low)) - 1
        for exponent in (finest, finest + 1, finest + 2):
            unit, middle = 10.0 ** np.abs(exponent), (low + high) / 2
            rounded = np.where(
                exponent < 0, np.rint(middle * unit) / unit, np.rint(middle / unit) * unit
            )
            found = np.where((low < rounded) & (rounded < high), rounded, found)
    return found
