"""Overlaid histograms with their ratio, and the map of pulls."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from nysmmd_cli.passes.explain import Explanation, Histogram
from nysmmd_cli.report.plots.canvas import BLUE, GREEN, ORANGE, SKY, VERMILION, plain_log_ticks
from nysmmd_cli.report.plots.labels import axis_labels
from nysmmd_cli.report.plots.scales import (
    Limits,
    drawn_edges,
    extent,
    label_histogram,
    label_map,
    map_edges,
)
from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.regions.axes import Axis
from nysmmd_cli.stats.regions.grids import totals_of
from nysmmd_cli.stats.regions.significance import pulls
from nysmmd_cli.support.records import record

# The planes of a histogram's sums; the next index is the sample.
_ROWS, _WEIGHTS, _SQUARED_WEIGHTS = range(3)
_X, _Y = range(2)

_LOG_PEAK, _LOG_ROWS = 50, 100  # a log axis needs a peak of so many median bins, and so many rows
_FAINT_SHARE = 0.04  # of the peak; a lower finding needs a log axis to be seen
_HEADROOM = 1.3
_RATIO_REACH = (0.02, 4)  # the least and the most that the ratio's panel shows around 1
_MAP_BINS, _ROWS_FOR_ALL_BINS = 20, 5000  # a map of fewer rows has at most so many bins a side
_LEAST_PULL_SCALE = 4  # so that noise stays pale

_BAND = {"fill": True, "color": BLUE, "alpha": 0.35, "lw": 0}
_SHADE = {"fc": f"{ORANGE}38", "ec": ORANGE, "lw": 0.8, "zorder": 0}  # 38 is the opacity, in hex
_DOTS = {"fmt": "o", "color": "black", "ms": 3, "lw": 1}
_BEFORE = {"color": VERMILION, "ls": "--", "baseline": None}
_ARROWS = {"color": "black", "ms": 4, "clip_on": False, "in_layout": False}


@record
class _Curves:
    """The heights of the bins, with X scaled to Y's sum of weights."""

    edges: Floats
    x: Floats
    y: Floats
    x_error: Floats
    y_error: Floats
    x_before: Floats | None  # the fit of the nuisances
    row: float  # the height of one row of Y, on average

    @classmethod
    def of(cls, axis: Axis, sums: Floats, before: Floats | None) -> Self:
        totals = totals_of(sums)
        y_total = totals[_WEIGHTS, _Y]
        to_y = (y_total / totals[_WEIGHTS])[:, None]
        x, y = sums[_WEIGHTS] * to_y
        x_error, y_error = np.sqrt(sums[_SQUARED_WEIGHTS]) * to_y
        x_before = None
        if before is not None:
            x_before = before[_WEIGHTS, _X] * y_total / totals_of(before)[_WEIGHTS, _X]
        row = float(y_total / totals[_ROWS, _Y])
        return cls(drawn_edges(axis), x, y, x_error, y_error, x_before, row)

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
    shaded: Sequence[Limits] = (),
    tolerance: float | None = None,
) -> None:
    (axis,), sums = histogram
    curves = _Curves.of(axis, sums, before)
    spans = [extent(axis, limits, curves.edges) for limits in shaded]
    _draw_counts(main, curves, any(_is_faint(curves, *span) for span in spans))
    _draw_ratio(ratio, curves, tolerance)
    for span in spans:
        for axes in (main, ratio):
            axes.axvspan(*span, **_SHADE)
    label_histogram(ratio.xaxis, axis, labels[axis.column])
    if is_first:
        is_weighted = not np.array_equal(sums[_WEIGHTS, _Y], sums[_ROWS, _Y])
        main.set_ylabel("Sum of weights per cell" if is_weighted else "Rows per cell")
        main.legend(ncols=3, loc="upper right", columnspacing=0.8, handlelength=1.2, fontsize=8)
        ratio.set_ylabel("Y / X")


def _is_faint(curves: _Curves, left: float, right: float) -> bool:
    heights = np.maximum(curves.x, curves.y)
    inside = (curves.edges[1:] > left) & (curves.edges[:-1] < right)
    return bool(heights[inside].max(initial=0) < _FAINT_SHARE * heights.max())


def _draw_counts(axes: Any, curves: _Curves, has_faint_finding: bool) -> None:
    x, y, edges = curves.x, curves.y, curves.edges
    axes.stairs(x, edges, fill=True, color=SKY, alpha=0.3)
    label = "X, scaled to Y" if curves.x_before is None else "X, fitted"
    axes.stairs(x, edges, color=BLUE, label=label)
    axes.stairs(x + curves.x_error, edges, baseline=x - curves.x_error, **_BAND)
    filled = y != 0
    axes.errorbar(curves.middles[filled], y[filled], curves.y_error[filled], label="Y", **_DOTS)

    tallest = max(x.max(), y.max())
    is_peaked = tallest > max(_LOG_PEAK * np.median(np.maximum(x, y)), _LOG_ROWS * curves.row)
    if is_peaked or has_faint_finding:
        axes.set(yscale="log", ylim=(0.3 * curves.row, 10 * tallest))
        plain_log_ticks(axes.yaxis)
    else:
        axes.set_ylim(min(0, x.min(), y.min()), _HEADROOM * tallest)
    if curves.x_before is not None:
        axes.stairs(curves.x_before, edges, label="X, before", **_BEFORE)


def _draw_ratio(axes: Any, curves: _Curves, tolerance: float | None) -> None:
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
    if tolerance:
        for limit in (1 - tolerance, 1 + tolerance):
            axes.axhline(limit, color=GREEN, ls="--", lw=1)
        needed = np.append(needed, tolerance)
    reach = float(np.clip(_HEADROOM * needed.max(initial=0), *_RATIO_REACH))
    low, high = max(1 - reach, 0), 1 + reach

    # A point outside the panel gets an arrow at its edge.
    above = np.append(places[ratios > high], curves.middles[~known & (y > 0)])
    below = places[ratios < low]
    axes.plot(above, np.full(len(above), high), "^", **_ARROWS)
    axes.plot(below, np.full(len(below), low), "v", **_ARROWS)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(low, high))


def draw_pulls(axes: Any, histogram: Histogram, labels: Sequence[str]) -> None:
    grid, sums = histogram
    totals = totals_of(sums)
    edges = [_coarse_edges(axis, totals[_ROWS].min()) for axis in grid]
    for place, kept in enumerate(edges, 2):  # the bins follow the plane and the sample
        sums = np.add.reduceat(sums, kept[:-1], axis=place)
    values: Floats = np.ma.masked_where(sums[_ROWS].sum(axis=0) == 0, pulls(sums, totals))
    places = [map_edges(axis)[kept] for axis, kept in zip(grid, edges, strict=True)]
    if len(grid) == 1:
        values, places = values[:, None], [*places, np.arange(2.0)]
        axes.set_yticks([])
    reach = max(float(np.abs(values).max()), _LEAST_PULL_SCALE)
    mesh = axes.pcolormesh(*places, values.T, cmap="RdBu_r", vmin=-reach, vmax=reach)
    axes.figure.colorbar(mesh, ax=axes, label="Local z: excess of X (−) or of Y (+)")
    axes.set_facecolor("0.85")
    for side, axis in zip((axes.xaxis, axes.yaxis), grid, strict=False):
        label_map(side, axis, labels[axis.column])


def draw_regions(axes: Any, explanation: Explanation) -> None:
    from matplotlib.patches import Rectangle

    grid, _ = explanation.strongest_grid
    draw_pulls(axes, explanation.strongest_grid, axis_labels(explanation))
    axes.set_title("Local z in cells, and the regions", pad=16)  # room for a region's number
    for number, box in enumerate(explanation.boxes, 1):
        spans = {axis.column: span for axis, span in zip(box.grid, box.spans, strict=True)}
        if spans.keys() <= {axis.column for axis in grid}:
            extents = [spans.get(axis.column, (0, len(axis))) for axis in grid]
            places = [map_edges(a)[list(span)] for a, span in zip(grid, extents, strict=True)]
            (left, right), (bottom, top) = [*places, np.arange(2.0)][:2]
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
