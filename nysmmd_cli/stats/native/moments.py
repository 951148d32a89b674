"""Hand a chunk of the scan's rows to `moments.c`."""

import ctypes
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.native import compiled

MOST_COLUMNS = 40  # as in the C; for wider tables, products of whole matrices are quicker
_SIZES = ("rows", "columns", "bins", "components", "most_cells")
_INPUTS = ("values", "cells", "scores", "upright", "chosen", "ends", "shares")


class Moments(NamedTuple):
    derived: Floats  # each row's, as `Layout.derived` gives them
    means: Floats  # by bin, as in `BinSums`
    products: Floats | None


class Axes(NamedTuple):
    """What the C needs of a layout."""

    whitenings: Sequence[tuple[Floats, Floats]]  # a centre and a turn, of the values and the scores
    scores: Floats  # by column and cell
    upright: Floats
    components: Integers
    farthest: float


class _Whitening(ctypes.Structure):
    _fields_ = (("axes", ctypes.c_int64), ("centre", ctypes.c_void_p), ("turn", ctypes.c_void_p))


class _Pass(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in _SIZES),
        ("farthest", ctypes.c_double),
        *((name, _Whitening) for name in ("of_values", "of_scores")),
        *((name, ctypes.c_void_p) for name in (*_INPUTS, *Moments._fields)),
    )


def _doubles(array: Floats, *shape: int) -> Floats:
    if array.shape != shape:
        raise ValueError(f"an array of shape {array.shape} does not fit {shape}")
    return np.ascontiguousarray(array, np.float64)


def add_moments(
    axes: Axes, values: Floats, cells: Integers, ends: Integers, shares: Floats | None
) -> Moments:
    (rows, columns), bins, most_cells = values.shape, len(ends) - 1, axes.scores.shape[1]
    of_values, of_scores = counts = [turn.shape[1] for _, turn in axes.whitenings]
    if max(columns, *counts) > MOST_COLUMNS or not set(axes.components) <= set(range(of_values)):
        raise ValueError("the axes do not fit the tiles")
    if cells.shape != (columns, rows) or cells.max(initial=0) >= most_cells:
        raise ValueError("a row lies beyond the cells")
    if ends[0] != 0 or ends[-1] != rows or (np.diff(ends) < 0).any():
        raise ValueError("the bins do not hold the rows")
    whitenings = [
        (len(turn.T), _doubles(centre, columns), _doubles(turn.T, len(turn.T), columns))
        for centre, turn in axes.whitenings
    ]
    derived, means = np.empty((len(axes.components) + 2, rows)), np.zeros((bins, sum(counts)))
    products = np.zeros((bins, columns * (columns + 1) // 2))
    arrays = (
        _doubles(values.T, columns, rows),
        np.ascontiguousarray(cells, np.uint16),
        _doubles(axes.scores, columns, most_cells),
        _doubles(axes.upright, columns, of_scores),
        np.ascontiguousarray(axes.components, np.int64),
        np.ascontiguousarray(ends, np.int64),
        None if shares is None else _doubles(shares, rows),
        *(derived, means, products),
    )
    task = _Pass(
        *(rows, columns, bins, len(axes.components), most_cells, axes.farthest),
        *(_Whitening(count, *map(compiled.address, own)) for count, *own in whitenings),
        *map(compiled.address, arrays),
    )
    compiled.call(compiled.up_to_avx2("add_moments"), ctypes.byref(task))
    return Moments(derived.T, means, products)
