"""Overlaid histograms with their ratio, and the map of pulls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from nysmmd_cli.passes.explain import Explanation, Histogram
from nysmmd_cli.report.plots.canvas import BLUE, SKY, VERMILION, plain_log_ticks
from nysmmd_cli.report.plots.labels import axis_labels
from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.regions.axes import Axis
from nysmmd_cli.stats.regions.grids import totals_of
from nysmmd_cli.stats.regions.significance import pulls

# The planes of a histogram's sums; the next index is the sample.
_ROWS, _WEIGHTS, _SQUARED_WEIGHTS = range(3)
_X, _Y = range(2)

_LOG_PEAK, _LOG_ROWS = 50, 100  # a log axis needs a peak of so many median bins, and so many rows
_HEADROOM = 1.3
_RATIO_REACH = (0.02, 4)  # the least and the most that the ratio's panel shows around 1
_MAP_BINS, _ROWS_FOR_ALL_BINS = 20, 5000  # a map of fewer rows has at most so many bins a side
_LEAST_PULL_SCALE = 4  # so that noise stays pale
_MOST_TICKS = 8

_BAND = {"fill": True, "color": BLUE, "alpha": 0.35, "lw": 0}
_DOTS = {"fmt": "o", "color": "black", "ms": 3, "lw": 1}
_BEFORE = {"color": VERMILION, "ls": "--", "baseline": None}
_ARROWS = {"color": "black", "ms": 4, "clip_on": False, "in_layout": False}


@dataclass(frozen=True)
class _Curves:
    """The heights of the bins, with both samples at Y's number of rows."""

    edges: Floats
    x: Floats
    y: Floats
    x_error: Floats
    y_error: Floats
    x_before: Floats | None  # the fit of the nuisances

    @classmethod
    def of(cls, axis: Axis, sums: Floats, before: Floats | None) -> Self:
        totals = totals_of(sums)
        y_rows = totals[_ROWS, _Y]
        to_y = (y_rows / totals[_WEIGHTS])[:, None]
        x, y = sums[_WEIGHTS] * to_y
        x_error, y_error = np.sqrt(sums[_SQUARED_WEIGHTS]) * to_y
        x_before = None
        if before is not None:
            x_before = before[_WEIGHTS, _X] * y_rows / totals_of(before)[_WEIGHTS, _X]
        edges = np.arange(len(axis) + 1.0) if axis.is_discrete else axis.edges
        return cls(edges, x, y, x_error, y_error, x_before)

    @property
    def middles(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2


def draw_histogram(
    main: Any,
    ratio: Any,
    histogram: Histogram,
    labels: Sequence[str],
    *,
    is_first: bool,
    before: Floats | None = None,
) -> None:
    (axis,), sums = histogram
    curves = _Curves.of(axis, sums, before)
    _draw_counts(main, curves)
    _draw_ratio(ratio, curves)
    ratio.set_xlabel(labels[axis.column])
    if axis.is_discrete:
        _label_bins(ratio.xaxis, axis)
    else:
        ratio.locator_params(axis="x", nbins=5)
    if is_first:
        main.set_ylabel("Rows per cell")
        main.legend(ncols=3, loc="upper right", columnspacing=1, handlelength=1.4)
        ratio.set_ylabel("Y / X")


def _draw_counts(axes: Any, curves: _Curves) -> None:
    x, y, edges = curves.x, curves.y, curves.edges
    axes.stairs(x, edges, fill=True, color=SKY, alpha=0.3)
    label = "X, scaled to Y" if curves.x_before is None else "X, fitted"
    axes.stairs(x, edges, color=BLUE, label=label)
    axes.stairs(x + curves.x_error, edges, baseline=x - curves.x_error, **_BAND)
    filled = y != 0
    axes.errorbar(curves.middles[filled], y[filled], curves.y_error[filled], label="Y", **_DOTS)

    tallest = max(x.max(), y.max())
    if tallest > _LOG_PEAK * np.median(np.maximum(x, y)) and tallest > _LOG_ROWS:
        axes.set(yscale="log", ylim=(0.5, 10 * tallest))
        plain_log_ticks(axes.yaxis)
    else:
        axes.set_ylim(min(0, x.min(), y.min()), _HEADROOM * tallest)
    if curves.x_before is not None:
        axes.stairs(curves.x_before, edges, label="X, before", **_BEFORE)


def _draw_ratio(axes: Any, curves: _Curves) -> None:
    x, y, edges = curves.x, curves.y, curves.edges
    known = x > 0
    places = curves.middles[known]
    ratios, errors = y[known] / x[known], curves.y_error[known] / x[known]
    band = np.divide(curves.x_error, x, out=np.zeros_like(x), where=known)
    axes.stairs(1 + band, edges, baseline=1 - band, **_BAND)
    axes.axhline(1, color=BLUE, lw=0.8)
    axes.errorbar(places, ratios, errors, **_DOTS)

    # The panel holds a precise point's whole error bar, and only the near end of another's.
    precise = errors <= 2 * np.median(errors) if known.any() else known[:0]
    needed = np.abs(ratios - 1) + np.where(precise, errors, -errors)
    if curves.x_before is not None:
        changes = np.divide(curves.x_before, x, out=np.full(len(x), np.nan), where=known)
        axes.stairs(changes, edges, **_BEFORE)
        well_filled = x > 0.1 * x.max()
        needed = np.append(needed, np.abs(changes[well_filled] - 1))
    reach = float(np.clip(_HEADROOM * needed.max(initial=0), *_RATIO_REACH))
    low, high = max(1 - reach, 0), 1 + reach

    # A point outside the panel gets an arrow at its edge.
    above = np.append(places[ratios > high], curves.middles[~known & (y > 0)])
    below = places[ratios < low]
    axes.plot(above, np.full(len(above), high), "^", **_ARROWS)
    axes.plot(below, np.full(len(below), low), "v", **_ARROWS)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(low, high))


def draw_pulls(axes: Any, histogram: Histogram, labels: Sequence[str]) -> None:
    """Drawn by bin, not by value, so that heavy tails and discrete columns take equal room."""
    grid, sums = histogram
    totals = totals_of(sums)
    edges = [_coarse_edges(axis, totals[_ROWS].min()) for axis in grid]
    for place, kept in enumerate(edges, 2):  # the bins follow the plane and the sample
        sums = np.add.reduceat(sums, kept[:-1], axis=place)
    values: Floats = np.ma.masked_where(sums[_ROWS].sum(axis=0) == 0, pulls(sums, totals))
    if len(grid) == 1:
        values, edges = values[:, None], [*edges, np.arange(2)]
        axes.set_yticks([])
    reach = max(float(np.abs(values).max()), _LEAST_PULL_SCALE)
    mesh = axes.pcolormesh(*edges, values.T, cmap="RdBu_r", vmin=-reach, vmax=reach)
    axes.figure.colorbar(mesh, ax=axes, label="Local z: excess of X (−) or of Y (+)")
    axes.set_facecolor("0.85")
    for side, axis in zip((axes.xaxis, axes.yaxis), grid, strict=False):
        side.set_label_text(labels[axis.column])
        _label_bins(side, axis)


def draw_regions(axes: Any, explanation: Explanation) -> None:
    from matplotlib.patches import Rectangle

    grid, _ = explanation.strongest_grid
    draw_pulls(axes, explanation.strongest_grid, axis_labels(explanation))
    axes.set_title(
        "Local z in quantile cells, and the regions", pad=16
    )  # room for a region's number
    for number, box in enumerate(explanation.boxes, 1):
        spans = {axis.column: span for axis, span in zip(box.grid, box.spans, strict=True)}
        if spans.keys() <= {axis.column for axis in grid}:
            extents = [spans.get(axis.column, (0, len(axis))) for axis in grid]
            (left, right), (bottom, top) = [*extents, (0, 1)][:2]
            style: dict[str, Any] = {"fill": False, "lw": 1.6, "ls": "-" if box.pull > 0 else "--"}
            axes.add_patch(
                Rectangle((left, bottom), right - left, top - bottom, clip_on=False, **style)
            )
            tag = {"boxstyle": "circle,pad=0.15", "fc": "white"}
            axes.annotate(number, (left, top), (-9, 3), textcoords="offset points", bbox=tag)


def _coarse_edges(axis: Axis, rows: float) -> Integers:
    keeps_all = axis.is_discrete or rows >= _ROWS_FOR_ALL_BINS
    step = 1 if keeps_all else math.ceil(len(axis) / _MAP_BINS)
    return np.append(np.arange(0, len(axis), step), len(axis))


def _label_bins(side: Any, axis: Axis) -> None:
    """Ticks in the column's own units, on an axis that counts bins."""
    if axis.is_discrete:
        places = np.arange(0, len(axis), math.ceil(len(axis) / _MOST_TICKS))
        side.set_ticks(places + 0.5, [f"{value:.4g}" for value in axis.middles[places]])
        return
    places = np.unique(np.linspace(1, len(axis) - 1, 6).round().astype(int))
    side.set_ticks(places, [f"{value:.12g}" for value in axis.edges[places]])
    if side.axis_name == "x" and max(len(label.get_text()) for label in side.get_ticklabels()) > 7:
        side.set_tick_params(labelrotation=25)
