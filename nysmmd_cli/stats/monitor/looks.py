"""The scan's looks at each column and pair, scored for every run."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers, Mapper
from nysmmd_cli.stats.monitor.drift import Runs, counted_z, smooth_z
from nysmmd_cli.stats.monitor.sums import Grid, RunSums
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.views.pairs.box import BOXES
from nysmmd_cli.stats.scan.views.single.tail import tails_of
from nysmmd_cli.stats.scan.views.single.window import windows_of
from nysmmd_cli.support.records import record

LOCATION, SPREAD, SHAPE, WINDOW, PAIR, BOX = "location", "spread", "shape", "window", "pair", "box"
_WAVES = 8
_WINDOW_STRIDE = 3  # runs are small, and every window tried costs them a little


@record
class RunLook:
    view: str
    columns: tuple[int, ...]
    z: Floats  # of each run
    span: slice | None = None  # of the cells in which it counts
    candidates: Candidates | None = None
    best: Integers | None = None  # each run's strongest candidate


def run_looks(grid: Grid, sums: RunSums, good: int, mapper: Mapper) -> list[RunLook]:
    """The first `good` runs are the reference."""
    scorer = _Scorer(grid, sums, Runs(sums.sizes, good))
    tasks: list[Callable[[], Iterator[RunLook]]] = [
        *(partial(scorer.of_column, column) for column in range(grid.layout.columns)),
        *(partial(scorer.of_boxes, pair) for pair in range(len(grid.layout.pairs))),
        scorer.of_products,
    ]
    return [look for own in mapper(lambda task: list(task()), tasks) for look in own]


class _Scorer:
    def __init__(self, grid: Grid, sums: RunSums, runs: Runs) -> None:
        self._grid, self._sums, self._runs = grid, sums, runs
        self._to_rows = (runs.sizes / sums.weights)[:, None]  # from weights to effective rows

    def _cells(self, span: slice) -> Floats:
        return self._sums.cells[:, span] * self._to_rows

    def _counted(
        self, view: str, columns: tuple[int, ...], span: slice, own: Candidates
    ) -> RunLook:
        z, best = counted_z(own.sums(self._cells(span)), self._runs)
        return RunLook(view, columns, z, span, own, best)

    def of_column(self, column: int) -> Iterator[RunLook]:
        layout, good = self._grid.layout, self._runs.good
        cells = self._cells(span := layout.spans[column])
        masses = np.maximum(cells[:good].sum(axis=0), 0)
        rows = max(round(masses.sum()), 2)
        histogram = Histogram(cells, masses / masses.sum(), layout.edges[column], rows)
        bases = {
            LOCATION: histogram.whitened(histogram.scores[:, None]),
            SPREAD: histogram.whitened(histogram.scores[:, None] ** 2),
            SHAPE: histogram.waves[:, :_WAVES],
        }
        for view, basis in bases.items():
            if (is_used := basis.any(axis=0)).any():
                yield RunLook(view, (column,), smooth_z(cells @ basis[:, is_used], self._runs))
        yield self._counted(WINDOW, (column,), span, _ranges(histogram))

    def of_boxes(self, pair: int) -> Iterator[RunLook]:
        layout = self._grid.layout
        yield self._counted(BOX, layout.pairs[pair], layout.box_spans[pair], BOXES)

    def of_products(self) -> Iterator[RunLook]:
        """A product of two normal scores has the variance 1 + ρ², times those of the scores."""
        (firsts, seconds), good = self._grid.upper, self._runs.good
        products = self._sums.products * self._to_rows
        means = products[:good].sum(axis=0) / self._runs.sizes[:good].sum()
        squares = means[firsts == seconds]
        for index in np.flatnonzero(firsts != seconds):
            pair = int(firsts[index]), int(seconds[index])
            if (variance := squares[pair[0]] * squares[pair[1]] + means[index] ** 2) > 1e-6:
                yield RunLook(
                    PAIR, pair, smooth_z(products[:, [index]] / variance**0.5, self._runs)
                )


def _ranges(histogram: Histogram) -> Candidates:
    """The scan's windows and tails; in a column of few values, each cell."""
    cells = len(histogram.masses)
    windows = windows_of(histogram)[0].spans[:, 0]
    single = np.column_stack([np.arange(cells), np.arange(cells) + 1])
    if len(windows) > cells * _WINDOW_STRIDE:
        windows, single = windows[::_WINDOW_STRIDE], single[histogram.masses == 0]
    return Candidates.along(cells, np.vstack([windows, tails_of(histogram).spans[:, 0], single]))
