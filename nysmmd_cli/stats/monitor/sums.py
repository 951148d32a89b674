"""What is kept of each run: its counts in the scan's cells and boxes, and some moments."""

from collections.abc import Sequence
from dataclasses import fields
from itertools import pairwise
from typing import Any, Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.native.cells import Grid as CellGrid
from nysmmd_cli.stats.native.cells import count_cells
from nysmmd_cli.stats.scan.cells.edges import column_edges, roundest
from nysmmd_cli.stats.scan.cells.layout import BOX_SIDE, MAX_PRODUCT_COLUMNS, Layout
from nysmmd_cli.support.records import record

_MARGIN = 0.01  # of a column's range, or of its size if it is constant


@record
class RunSums:
    """Each array has a row for each run. All but `rows` and `squared_weights` are weighted."""

    rows: Integers
    weights: Floats
    squared_weights: Floats
    cells: Floats  # of each column, then of each pair's boxes
    products: Floats  # of the normal scores: the upper triangle
    values: Floats  # less the grid's centre
    squares: Floats  # of those

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, runs: Integers | slice | list[int]) -> Self:
        return type(self)(*(array[runs] for array in self.arrays))

    @property
    def arrays(self) -> list[Any]:
        return [getattr(self, entry.name) for entry in fields(self)]

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(part.arrays for part in parts), strict=True)))

    @property
    def sizes(self) -> Floats:
        """Effective rows; none if the weights have no positive sum."""
        return np.maximum(self.weights, 0) ** 2 / np.maximum(self.squared_weights, 1e-300)


@record
class Grid:
    """Where runs are counted. It is fitted on the reference alone."""

    layout: Layout
    centre: Floats

    @classmethod
    def fit(cls, pool: Floats, masses: Floats, low: Floats, high: Floats) -> Self:
        """Values beyond the reference's range get a cell of their own at either end."""
        margins = _MARGIN * np.where(high > low, high - low, np.abs(high) + 1e-30)
        below, above = roundest(low - margins, low), roundest(high, high + margins)
        edges = tuple(
            np.union1d(column_edges(pool[:, c], masses, low[c], high[c]), [below[c], above[c]])
            for c in range(len(low))
        )
        return cls(Layout.with_edges(edges, pool, masses), np.median(pool, axis=0))

    @property
    def upper(self) -> tuple[Integers, Integers]:
        """The columns of each product."""
        columns = self.layout.columns
        return np.triu_indices(columns if columns <= MAX_PRODUCT_COLUMNS else 0)

    def sums(self, values: Floats, weights: Floats | None, runs: Integers, count: int) -> RunSums:
        """`runs` numbers each row's run, from 0 to `count`."""
        order = np.argsort(runs, kind="stable")
        values, runs = np.take(values.T, order, axis=1).T, runs[order]
        weights = np.ones(len(runs)) if weights is None else weights[order]
        cells = self.layout.cells(values)
        scores, centred, upper = self.layout.scores(cells), values - self.centre, self.upper
        ends = np.searchsorted(runs, range(count + 1))
        parts = [slice(*own) for own in pairwise(ends)]
        return RunSums(
            np.bincount(runs, minlength=count),
            np.array([weights[own].sum() for own in parts]),
            np.array([weights[own] @ weights[own] for own in parts]),
            self._counts(cells, weights, ends),
            np.array([(scores[own].T * weights[own] @ scores[own])[upper] for own in parts]),
            np.array([weights[own] @ centred[own] for own in parts]),
            np.array([weights[own] @ centred[own] ** 2 for own in parts]),
        )

    def _counts(self, cells: Integers, weights: Floats, ends: Integers) -> Floats:
        layout, columns = self.layout, len(cells)
        strips = [strip[own] for strip, own in zip(layout.strips, cells, strict=True)]
        grids = [
            CellGrid(span.start, axis, axis) for axis, span in enumerate(layout.spans[:columns])
        ]
        for span, (first, second) in zip(layout.box_spans, layout.pairs, strict=True):
            grids.append(CellGrid(span.start, columns + first, columns + second, BOX_SIDE))
        counts = np.zeros((len(ends) - 1, layout.spans[-1].stop), np.float32)
        count_cells(np.array([*cells, *strips], np.uint16), grids, ends, weights, counts)
        return counts
