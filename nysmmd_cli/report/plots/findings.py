"""The scan's part of the page: its views, its columns, and a picture of each finding."""

import textwrap
from typing import Any

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.passes.explain import Explanation, Histogram
from nysmmd_cli.report.findings import p_text
from nysmmd_cli.report.plots.canvas import BLUE, ORANGE, VERMILION, plain_log_ticks, shortened
from nysmmd_cli.report.plots.histograms import draw_histogram, draw_pulls
from nysmmd_cli.report.plots.labels import axis_labels
from nysmmd_cli.result.regions import Bounds, ScanResult
from nysmmd_cli.stats.regions.axes import Axis

_LISTED_COLUMNS = 15


def draw_scan(
    views: Any, columns: Any, lower: Any, scan: ScanResult, settings: Settings, seen: Explanation
) -> None:
    scores = sorted(scan.views.items(), key=lambda item: item[1])
    views.barh(*zip(*scores, strict=True), color=BLUE)
    views.set(title="Score of each view", xlabel="Deviations above the permutations' mean")
    views.tick_params(left=False)
    _draw_columns(columns, {name: p.value for name, p in scan.column_p_values.items()}, settings)

    count = len(seen.of_findings)
    grid = lower.add_gridspec(2, max(count, 2), height_ratios=[3, 1.2])
    for index, (finding, histogram) in enumerate(
        zip(scan.findings, seen.of_findings, strict=False)
    ):
        if len(histogram[0]) == 1:
            main = lower.add_subplot(grid[0, index])
            ratio = lower.add_subplot(grid[1, index], sharex=main)
            main.tick_params(labelbottom=False)
            draw_histogram(main, ratio, histogram, axis_labels(seen), is_first=True)
        else:
            draw_pulls(main := lower.add_subplot(grid[:, index]), histogram, axis_labels(seen))
        _mark_region(main, finding.region.bounds if finding.region else {}, histogram, seen)
        words = textwrap.fill(
            shortened(f"{index + 1}. {finding.description}", 120), 150 // max(count, 2)
        )
        p_value = p_text(finding.global_p)
        main.set_title(f"{words}\nlocal z = {finding.local_z:.1f}, {p_value}")


def _draw_columns(axes: Any, p_values: dict[str, float], settings: Settings) -> None:
    names = sorted(p_values, key=p_values.__getitem__)[:_LISTED_COLUMNS]
    values = np.array([p_values[name] for name in names])
    colours = np.where(values <= settings.alpha, VERMILION, "0.7")
    axes.barh(range(len(names)), 1 - values, left=values, color=colours)
    axes.axvline(settings.alpha, color=BLUE, ls="--", label=f"α = {settings.alpha:g}")
    axes.set_yticks(range(len(names)), [shortened(name, 24) for name in names])
    axes.set(
        xscale="log", xlim=(1, 0.5 / (settings.permutations + 1)), title="Each column on its own"
    )
    axes.set(
        ylim=(max(len(names), 5) - 0.4, -0.6), xlabel="p-value, allowing for the other columns"
    )
    plain_log_ticks(axes.xaxis)
    axes.tick_params(left=False)
    axes.legend(loc="lower right")


def _mark_region(axes: Any, bounds: Bounds, histogram: Histogram, seen: Explanation) -> None:
    from matplotlib.patches import Rectangle

    grid, _ = histogram
    if not bounds:
        return
    in_bins = len(grid) > 1 or grid[0].is_discrete
    extents = [_extent(axis, bounds[seen.names[axis.column]], in_bins) for axis in grid]
    if len(grid) == 1:
        axes.axvspan(*extents[0], color=ORANGE, alpha=0.3, lw=2)
        return
    (left, right), (bottom, top) = extents
    style: dict[str, Any] = {"fill": False, "lw": 1.8, "clip_on": False}
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, **style))


def _extent(axis: Axis, bounds: tuple[float | None, float | None], in_bins: bool) -> Any:
    low, high = bounds
    ends = [axis.edges[0] if low is None else low, axis.edges[-1] if high is None else high]
    ends = [min(ends[0], axis.edges[-2]), max(ends[1], axis.edges[1])]  # end bins hold the overflow
    return np.interp(ends, axis.edges, np.arange(len(axis) + 1) if in_bins else axis.edges)
