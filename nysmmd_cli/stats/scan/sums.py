"""Pass 2 of the scan: add each row into its random bin."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nysmmd_cli.stats.basics.arrays import Chunk, Floats, Integers
from nysmmd_cli.stats.basics.hashes import Keys
from nysmmd_cli.stats.basics.sums import BinSums, Sums
from nysmmd_cli.stats.kernel.loop import feature_sums
from nysmmd_cli.stats.native.cells import Grid, count_cells
from nysmmd_cli.stats.nulls.binned import Binned, chunk_bins, even_sizes
from nysmmd_cli.stats.nulls.groups import bins_of_groups
from nysmmd_cli.stats.scan.cells.layout import BOX_SIDE, Layout
from nysmmd_cli.stats.scan.cells.maps import MAP_SIDE
from nysmmd_cli.stats.scan.moments import whitened_moments
from nysmmd_cli.support.records import record

MIN_BINS = 64  # in the smaller sample
MAX_BINS = 448  # in either
_COUNTERS = 2**22  # bins times cells, as far as the least numbers of bins allow
_MOST_WAITING_COUNTERS = 2 * _COUNTERS  # in each chunk that waits for its turn to be added
_NO_CELLS = np.empty(0)


def equal_bins(n_x: int, n_y: int, cells: int) -> tuple[Integers, ...]:
    """The rows in each sample's bins. The last of each takes the rest, and is never permuted."""
    size = max(min(n_x, n_y) // MIN_BINS, 1)
    most = min(max(_COUNTERS // cells - MIN_BINS, 2 * MIN_BINS), MAX_BINS)
    counts = [min(rows // size, most) for rows in (n_x, n_y)]
    return tuple(
        np.append(np.full(count, size), rows - count * size)
        for rows, count in zip((n_x, n_y), counts, strict=True)
    )


def weighted_bins(n_x: int, n_y: int, cells: int) -> tuple[Integers, ...]:
    most = 2 * MIN_BINS if 4 * MIN_BINS * cells <= _COUNTERS else MIN_BINS
    return even_sizes(n_x, most), even_sizes(n_y, most)


@record
class ScanBins(Binned):
    layout: Layout
    bins: tuple[Integers, ...]  # the rows in each bin of X, and of Y
    totals: tuple[float, ...] = ()  # each sample's Σw; if given, a row counts as its share of that
    group_edges: tuple[Keys, ...] = ()  # if given, `bins` count groups in place of rows

    @property
    def starts(self) -> list[int]:
        """The first bin of each sample."""
        return [0, len(self.bins[0])]

    @property
    def samples(self) -> Integers:
        """0 for each of X's bins, and 1 for Y's."""
        return np.repeat([0, 1], [len(own) for own in self.bins])

    @property
    def redrawn_bins(self) -> int:
        left_over = 0 if self.totals else 2
        return len(self.samples) - left_over

    def by_sample(self, sums: Floats) -> Floats:
        return np.add.reduceat(sums, self.starts, dtype=float)

    def deferred(self, chunk: Chunk, sweep: int) -> Callable[[Sums | None], Sums]:
        """A wide table's counters take many times the memory of a chunk's cells."""
        layout, count = self.layout, len(self.samples)
        if self.group_edges:
            bins, order = bins_of_groups(self.seed, self.group_edges, chunk)
        else:
            bins, order = chunk_bins(self.seed, self.bins, chunk)
        values = np.take(chunk.values.T, order, axis=1, mode="clip").T
        shares = masses = means = products = None
        if self.totals:
            assert chunk.weights is not None
            shares = (chunk.weights / np.take(self.totals, chunk.is_y))[order]
            masses = np.bincount(bins, shares, count).astype(float)
        features = feature_sums(self.maps, chunk.points, bins, count, shares, order)
        cells, ends = layout.cells(values), np.searchsorted(bins, np.arange(count + 1))
        histograms = [*cells]
        if layout.whitenings:
            derived, means, products = whitened_moments(layout, values, cells, ends, shares)
            histograms += [*layout.cells(derived, layout.columns)]
        axes, grids = self._grids(values, histograms)

        uncounted = BinSums(features, _NO_CELLS, means, products, masses)

        def counted(earlier: Sums | None) -> BinSums:
            if isinstance(earlier, BinSums):
                sums, counts = uncounted.plus(replace(earlier, cells=_NO_CELLS)), earlier.cells
            else:
                dtype = "f8" if self.totals else "u4" if self.rows < 2**32 else "i8"
                sums, counts = uncounted, np.zeros((count, layout.spans[-1].stop), dtype)
            count_cells(axes, grids, ends, shares, counts)
            return replace(sums, cells=counts)

        if count * layout.spans[-1].stop > _MOST_WAITING_COUNTERS:
            return counted
        own = counted(None)
        return own.taking_in

    def _grids(self, values: Floats, cells: list[Integers]) -> tuple[Integers, list[Grid]]:
        """Each row's cell along each axis, and the grids that the axes form."""
        layout = self.layout
        axes = [*cells, *layout.relation_cells(values)]
        spans = [*layout.spans[: len(cells)], *layout.relation_spans]
        grids = [Grid(span.start, axis, axis) for axis, span in enumerate(spans)]
        for pairs, pair_spans, strips, side in (
            (layout.pairs, layout.box_spans, layout.strips, BOX_SIDE),
            (layout.maps, layout.map_spans, layout.fine_strips, MAP_SIDE),
        ):
            columns = sorted({column for pair in pairs for column in pair})
            axis_of = {column: axis for axis, column in enumerate(columns, len(axes))}
            axes += [strips[column].astype(np.uint16).take(cells[column]) for column in columns]
            for span, (first, second) in zip(pair_spans, pairs, strict=True):
                grids.append(Grid(span.start, axis_of[first], axis_of[second], side))
        return np.array(axes, np.uint16), grids
