"""Find the cells of rows and count them, by `cells.c` or by its twins in NumPy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.native import compiled


class Grid(NamedTuple):
    """A row's cell is `start + side * axes[across] + axes[along]`. A histogram has no side."""

    start: int
    across: int
    along: int
    side: int = 0


class CellFinder:
    """For several axes, each with its sorted edges."""

    def __init__(self, edges: Sequence[Floats]) -> None:
        if max(map(len, edges), default=0) > np.iinfo(np.uint16).max:
            raise ValueError("an axis has too many cells")
        self._edges = edges
        self._joined = np.concatenate([[], *(part for own in edges for part in (own, [np.nan]))])
        self._starts = np.cumsum([0, *(len(own) + 1 for own in edges)], dtype=np.int64)

    def __call__(self, table: Floats, first: int = 0) -> Integers:
        """By column and row, `np.searchsorted(edges[first + column], value, "right")`. No NaN."""
        if not 0 <= first <= len(self._edges) - table.shape[1]:
            raise ValueError("a column has no edges")
        cells = np.empty(table.shape[::-1], np.uint16)
        if compiled.chosen() == compiled.NUMPY:
            for own, edges, values in zip(cells, self._edges[first:], table.T, strict=False):
                own[:] = np.searchsorted(edges, values, "right")
        else:
            starts = self._starts[first:]
            compiled.call("find_cells", self._joined, starts, *compiled.strided(table), cells)
        return cells


def count_cells(
    axes: Sequence[Integers] | Integers,
    grids: Sequence[Grid],
    ends: Integers,
    weights: Floats | None,
    counts: Floats,
) -> None:
    """Add to `counts[bin, cell]`. Each bin's rows lie between two of the `ends`."""
    suits = counts.dtype == (np.uint32 if weights is None else np.float64)
    if compiled.chosen() == compiled.NUMPY or not suits or not counts.flags.c_contiguous:
        _count_in_numpy(axes, grids, ends, weights, counts)
        return
    table, places = np.ascontiguousarray(axes, np.uint16), np.array(grids, np.int64).reshape(-1, 4)
    (bins, width), rows = counts.shape, table.shape[1]
    last = table.max(axis=1, initial=0).astype(np.int64)
    starts, across, along, sides = places.T
    if places.min() < 0 or (starts + sides * last[across] + last[along]).max() >= width:
        raise ValueError("a row lies beyond the cells")
    if len(ends) != bins + 1 or ends.min() < 0 or ends.max() > rows:
        raise ValueError("a bin lies beyond the rows")
    if weights is not None:
        weights = np.ascontiguousarray(weights, np.float64).reshape(rows)
    ends = np.ascontiguousarray(ends, np.int64)
    compiled.call(
        "count_cells", table, rows, ends, bins, places, len(places), weights, counts, width
    )


def _count_in_numpy(
    axes: Sequence[Integers] | Integers,
    grids: Sequence[Grid],
    ends: Integers,
    weights: Floats | None,
    counts: Floats,
) -> None:
    bins = np.repeat(np.arange(len(counts)), np.diff(ends))
    for grid in grids:
        cells = grid.side * axes[grid.across] + axes[grid.along]
        width = int(cells.max(initial=0)) + 1
        found = np.bincount(bins * width + cells, weights, len(counts) * width)
        counts[:, grid.start : grid.start + width] += found.reshape(-1, width).astype(counts.dtype)
