"""Overlaid histograms with their ratio, and the map of pulls."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nysmmd_cli.passes.explain import Explanation, Histogram
from nysmmd_cli.report.plots.canvas import BLUE, SKY, VERMILION, plain_log_ticks, shortened
from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.regions.axes import Axis
from nysmmd_cli.stats.regions.grids import pulls, totals_of

_MAP_BINS = 20


def draw_histogram(
    main: Any,
    ratio: Any,
    histogram: Histogram,
    names: Sequence[str],
    *,
    is_first: bool,
    before: Floats | None = None,
) -> None:
    (axis,), sums = histogram
    totals = totals_of(sums)
    to_y = (totals[0, 1] / totals[1])[:, None]  # both samples are drawn at Y's number of rows
    (x, y), (x_error, y_error) = sums[1] * to_y, np.sqrt(sums[2]) * to_y
    edges = np.arange(len(axis) + 1.0) if axis.is_discrete else axis.edges
    middles = (edges[:-1] + edges[1:]) / 2
    band = {"fill": True, "color": BLUE, "alpha": 0.35, "lw": 0}
    dots = {"fmt": "o", "color": "black", "ms": 3, "lw": 1}

    main.stairs(x, edges, fill=True, color=SKY, alpha=0.3)
    main.stairs(x, edges, color=BLUE, label="X, scaled to Y" if before is None else "X, fitted")
    main.stairs(x + x_error, edges, baseline=x - x_error, **band)
    main.errorbar(middles[y != 0], y[y != 0], y_error[y != 0], label="Y", **dots)
    tallest = max(x.max(), y.max())
    if tallest > 50 * np.median(np.maximum(x, y)) and tallest > 100:
        main.set(yscale="log", ylim=(0.5, 10 * tallest))
        plain_log_ticks(main.yaxis)
    else:
        main.set_ylim(min(0, x.min(), y.min()), 1.3 * tallest)

    known = x > 0
    quotients, errors = y[known] / x[known], y_error[known] / x[known]
    relative = np.divide(x_error, x, out=np.zeros_like(x), where=known)
    ratio.stairs(1 + relative, edges, baseline=1 - relative, **band)
    ratio.axhline(1, color=BLUE, lw=0.8)
    ratio.errorbar(middles[known], quotients, errors, **dots)
    # Fit the precise points; the others get an arrow where they leave the panel.
    precise = errors <= 2 * np.median(errors) if known.any() else known[:0]
    needed = np.where(precise, np.abs(quotients - 1) + errors, np.abs(quotients - 1) - errors)
    if before is not None:
        nominal = before[1, 0] * totals[0, 1] / totals_of(before)[1, 0]
        changes = np.divide(nominal, x, out=np.full(len(x), np.nan), where=known)
        style: dict[str, Any] = {"color": VERMILION, "ls": "--", "baseline": None}
        main.stairs(nominal, edges, label="X, before", **style)
        ratio.stairs(changes, edges, **style)
        needed = np.append(needed, np.abs(changes[x > 0.1 * x.max()] - 1))
    reach = float(np.clip(1.3 * needed.max(initial=0), 0.02, 4))
    low, high = max(1 - reach, 0), 1 + reach
    above = np.append(middles[known][quotients > high], middles[~known & (y > 0)])
    for places, level, marker in ((above, high, "^"), (middles[known][quotients < low], low, "v")):
        style = {"color": "black", "ms": 4, "clip_on": False, "in_layout": False}
        ratio.plot(places, np.full(len(places), level), marker, **style)
    ratio.set(xlim=(edges[0], edges[-1]), ylim=(low, high))
    ratio.set_xlabel(shortened(names[axis.column], 36))
    if axis.is_discrete:
        _label_bins(ratio.xaxis, axis)
    else:
        ratio.locator_params(axis="x", nbins=5)
    if is_first:
        main.set_ylabel("Rows per bin")
        main.legend(ncols=3, loc="upper right", columnspacing=1, handlelength=1.4)
        ratio.set_ylabel("Y / X")


def draw_pulls(axes: Any, histogram: Histogram, names: Sequence[str]) -> None:
    """Drawn by bin, not by value, so that heavy tails and discrete columns take equal room."""
    grid, sums = histogram
    totals = totals_of(sums)
    edges = [_coarse_edges(axis, totals[0].min()) for axis in grid]
    for place, kept in enumerate(edges, 2):
        sums = np.add.reduceat(sums, kept[:-1], axis=place)
    values: Floats = np.ma.masked_where(sums[0].sum(axis=0) == 0, pulls(sums, totals))
    if len(grid) == 1:
        values, edges = values[:, None], [*edges, np.arange(2)]
        axes.set_yticks([])
    reach = max(float(np.abs(values).max()), 4)
    mesh = axes.pcolormesh(*edges, values.T, cmap="RdBu_r", vmin=-reach, vmax=reach)
    axes.figure.colorbar(mesh, ax=axes, label="Pull: excess of X (−) or of Y (+)")
    axes.set_facecolor("0.85")
    for side, axis in zip((axes.xaxis, axes.yaxis), grid, strict=False):
        side.set_label_text(shortened(names[axis.column], 36))
        _label_bins(side, axis)


def draw_regions(axes: Any, explanation: Explanation) -> None:
    from matplotlib.patches import Rectangle

    grid, _ = explanation.strongest_grid
    draw_pulls(axes, explanation.strongest_grid, explanation.names)
    axes.set_title("Pulls in quantile bins, and the regions", pad=16)  # room for a region's number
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
    step = 1 if axis.is_discrete or rows >= 5000 else -(-len(axis) // _MAP_BINS)
    return np.append(np.arange(0, len(axis), step), len(axis))


def _label_bins(side: Any, axis: Axis) -> None:
    """Ticks in the column's own units, on an axis that counts bins."""
    if axis.is_discrete:
        places = np.arange(0, len(axis), -(-len(axis) // 8))
        side.set_ticks(places + 0.5, [f"{value:.4g}" for value in axis.middles[places]])
        return
    places = np.unique(np.linspace(1, len(axis) - 1, 6).round().astype(int))
    side.set_ticks(places, [f"{value:.12g}" for value in axis.edges[places]])
    if side.axis_name == "x" and max(len(label.get_text()) for label in side.get_ticklabels()) > 7:
        side.set_tick_params(labelrotation=25)
