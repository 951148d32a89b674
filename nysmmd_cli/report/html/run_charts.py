"""A run's findings, drawn from its counts and those of the good runs."""

import numpy as np

from nysmmd_cli.inputs.rows.codings import Words
from nysmmd_cli.passes.monitor.judge import USUAL, Judge
from nysmmd_cli.report.html.charts import Chart, Heights, Span, overlay, pull_map
from nysmmd_cli.report.html.scales import Bins
from nysmmd_cli.report.plots.canvas import shortened
from nysmmd_cli.result.monitoring import RunFinding
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.scan.cells.layout import BOX_SIDE
from nysmmd_cli.support.records import record

_FEWEST_BINS, _MOST_BINS = 8, 32
_TAIL = 0.002  # of the rows, at either end, that the end bins may hold as overflow
_FULLEST_BIN = 0.6  # of the rows; even bins with a fuller one show too little
_LEAST_FOR_BAND = 3  # good runs; the band of fewer is their noise
_NAME_LENGTH, _WORDS_LENGTH = 30, 8
_RATIO = "run / good"

Limits = list[float | None]


@record
class RunCharts:
    judge: Judge
    run: int  # among the judge's sums

    def of(self, finding: RunFinding) -> list[Chart]:
        names, bounds = self.judge.reference.selection.columns, finding.bounds or {}
        columns = [names.index(name) for name in finding.columns]
        limits = [bounds.get(name) for name in finding.columns]
        if len(columns) == 1:
            return [self._column(columns[0], limits[0])]
        return self._pair(columns, limits)

    def _column(self, column: int, limits: Limits | None) -> Chart:
        layout = self.judge.reference.grid.layout
        edges, counts = layout.edges[column], self.judge.sums.cells[:, layout.spans[column]]
        marks = np.array([bound for bound in limits or () if bound is not None])
        bins, inner, widths = self._binned(column, counts, marks)
        starts = np.append(0, np.searchsorted(edges, inner) + 1)
        heights = self.heights(np.add.reduceat(counts, starts, axis=1, dtype=float))
        shaded = _span(bins, inner, limits) if limits else None
        per_bin = Heights(*(100 * own / widths for own in heights))
        return overlay(bins, per_bin, shaded, "% of rows per bin", _RATIO)

    def _binned(self, column: int, counts: Floats, marks: Floats) -> tuple[Bins, Floats, Floats]:
        """The axis, the cells' edges that it keeps, and each bin's width in usual ones."""
        edges, label = self.judge.reference.grid.layout.edges[column], self._label(column)
        heights = self.heights(counts)
        masses = (np.abs(heights.expected) + np.abs(heights.seen)) / 2
        occupied = np.flatnonzero(masses)
        if len(occupied) <= _MOST_BINS:
            inner = edges[occupied[1:] - 1]
            return self._uneven(column, inner), inner, np.ones(len(occupied))

        count = int(np.clip(self.judge.sums.sizes[self.run] ** 0.5 / 2, _FEWEST_BINS, _MOST_BINS))
        below = np.cumsum(masses)[:-1] / masses.sum()  # each edge
        low, high = np.interp([_TAIL, 1 - _TAIL], below, edges)
        width = (high - low) / count
        if (is_within := (low < marks) & (marks < high)).any():
            marks = marks[is_within]  # the region's other end is in an end bin
        inner = _nearest(edges, np.linspace(low, high, count + 1)[1:-1])
        apart = np.abs(inner[:, None] - np.append(marks, [low, high])).min(axis=1) > width / 2
        inner = np.union1d(inner[apart & (low < inner) & (inner < high)], marks)
        shares = np.diff([0, *np.interp(inner, edges, below), 1])
        if shares.max() < _FULLEST_BIN and low < inner[0] and inner[-1] < high:
            drawn = np.array([low, *inner, high])
            return Bins.linear(label, drawn), inner, np.diff(drawn) / width
        quantiles = np.interp(np.arange(1, count) / count, below, edges)
        inner = np.union1d(_nearest(edges, quantiles), marks)
        return self._uneven(column, inner), inner, np.ones(len(inner) + 1)

    def _uneven(self, column: int, inner: Floats) -> Bins:
        """In a column of words, a bin is named by those that it holds."""
        selection = self.judge.reference.selection
        coding = selection.codings.get(selection.columns[column])
        if not isinstance(coding, Words):
            return Bins.uneven(self._label(column), inner)
        held: list[list[str]] = [[] for _ in range(len(inner) + 1)]
        for code, word in enumerate(coding.words):
            held[np.searchsorted(inner, code, "right")].append("missing" if word is None else word)
        names = [shortened(", ".join(words) or "other", _WORDS_LENGTH) for words in held]
        return Bins.named(self._label(column), names)

    def _pair(self, columns: list[int], limits: list[Limits | None]) -> list[Chart]:
        """A map; and for a box, the first column among the rows in its range of the second."""
        layout, sums = self.judge.reference.grid.layout, self.judge.sums
        if not layout.pairs:  # too many columns for boxes to be counted
            return [self._column(column, None) for column in columns]
        span = layout.box_spans[layout.pairs.index((columns[0], columns[1]))]
        counts = sums.cells[:, span].reshape(-1, BOX_SIDE, BOX_SIDE).astype(float)
        axes, inners = [], []
        for axis, column in enumerate(columns, 1):
            strips, firsts = np.unique(layout.strips[column], return_index=True)
            counts = np.take(counts, strips, axis)
            inners.append(layout.edges[column][firsts[1:] - 1])
            axes.append(self._uneven(column, inners[-1]))
        expected, low, high, seen, _ = self.heights(counts.reshape(len(counts), -1))
        noise = np.sqrt(np.maximum(expected * sums.sizes[self.run], 1)) / sums.sizes[self.run]
        scatter = (high - low) / 3.29  # the central 90% of a normal law, in deviations
        pulls = ((seen - expected) / np.maximum(noise, scatter)).reshape(counts.shape[1:])
        region = [_span(a, i, own) for a, i, own in zip(axes, inners, limits, strict=True) if own]
        charts = [pull_map(axes[0], axes[1], pulls, region)]
        if region:
            start, stop = np.searchsorted(axes[1].places, region[1])
            heights = Heights(*(100 * h for h in self.heights(counts[..., start:stop].sum(axis=2))))
            unit = f"% of rows, {shortened(self._label(columns[1]), 10)} as boxed"
            charts.append(overlay(axes[0], heights, region[0], unit, _RATIO))
        return charts

    def heights(self, counts: Floats) -> Heights:
        """As shares of each run's rows. A run is no part of its own reference."""
        sums = self.judge.sums
        others = np.setdiff1d(np.arange(self.judge.good), [self.run])
        expected = counts[others].sum(axis=0, dtype=float) / sums.weights[others].sum()
        if len(others) >= _LEAST_FOR_BAND:
            low, high = np.quantile(counts[others] / sums.weights[others, None], USUAL, axis=0)
        else:
            noise = np.sqrt(np.abs(expected) / sums.sizes[others].sum())
            low, high = expected - noise, expected + noise
        seen = counts[self.run] / sums.weights[self.run]
        size = sums.sizes[self.run]
        error = np.sqrt(np.maximum(np.abs(seen) * size, 1)) / size  # an empty bin has one row's
        return Heights(expected, low, high, seen, error)

    def _label(self, column: int) -> str:
        return shortened(self.judge.reference.selection.columns[column], _NAME_LENGTH)


def _nearest(edges: Floats, values: Floats) -> Floats:
    return np.unique(edges[np.abs(edges - values[:, None]).argmin(axis=1)])


def _span(bins: Bins, inner: Floats, limits: Limits) -> Span:
    """Of the bins that a region touches."""
    low, high = limits
    first = 0 if low is None else np.searchsorted(inner, low, "right")
    last = len(inner) if high is None else np.searchsorted(inner, high)
    return float(bins.places[first]), float(bins.places[last + 1])
