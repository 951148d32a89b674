"""The page of `test` and `combine`: the verdict, and where the two samples differ."""

import math
from typing import NamedTuple

import numpy as np

from nysmmd_cli.passes.explain import Explanation, Histogram
from nysmmd_cli.report.explanation import caution, counts_in
from nysmmd_cli.report.findings import p_text, ratio_text
from nysmmd_cli.report.html.charts import Chart, Heights, Span, overlay, pull_map
from nysmmd_cli.report.html.page import write_page
from nysmmd_cli.report.html.scales import Bins
from nysmmd_cli.report.plots.labels import axis_labels
from nysmmd_cli.report.text import as_text
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.result.regions import Bounds
from nysmmd_cli.stats.regions.axes import Axis
from nysmmd_cli.stats.regions.grids import totals_of
from nysmmd_cli.stats.regions.significance import pulls

_MAP_BINS = 14  # a side, at most


class Panel(NamedTuple):
    words: str
    figures: str
    chart: Chart


def write_comparison_page(outcome: Outcome, seen: Explanation, path: str) -> None:
    write_page(
        path,
        "comparison.html",
        outcome=outcome,
        p_value=p_text(outcome.verdict.p_value),
        findings=_findings(outcome, seen),
        caution="" if outcome.description.scan else caution(outcome),
        columns={seen.names[own[0][0].column]: _chart(own, {}, seen) for own in seen.drawn},
        text=as_text(outcome).splitlines(),
    )


def _findings(outcome: Outcome, seen: Explanation) -> list[Panel]:
    if not (scan := outcome.description.scan):
        return [
            Panel(
                f"Excess of {'Y' if found.pull > 0 else 'X'} where {found.region.cut}",
                f"{counts_in(found.region)}; local z = {found.pull:+.1f}",
                _chart(seen.strongest_grid, found.region.bounds, seen),
            )
            for found in seen.explained.regions[:1]
        ]
    panels = []
    for finding, histogram in zip(scan.findings, seen.of_findings, strict=False):
        region = finding.region
        figures = [ratio_text(region) if region else "", p_text(finding.global_p)]
        chart = _chart(histogram, region.bounds if region else {}, seen)
        panels.append(Panel(finding.description, "; ".join(filter(None, figures)), chart))
    return panels if outcome.statistic_rejects else panels[:1]


def _chart(histogram: Histogram, bounds: Bounds, seen: Explanation) -> Chart:
    grid, sums = histogram
    labels, names = axis_labels(seen), [seen.names[axis.column] for axis in grid]
    axes = [_bins(axis, labels[axis.column].replace("\n", " ")) for axis in grid]
    region = [
        _span(axis, bins, bounds.get(name, (None, None)))
        for axis, bins, name in zip(grid, axes, names, strict=True)
        if bounds.keys() & names
    ]
    totals = totals_of(sums)
    if len(grid) == 1:
        (_, weights, squares), (_, total, _) = sums, totals
        to_y = (total[1] / total)[:, None]
        (x, y), (x_error, y_error) = weights * to_y, np.sqrt(squares) * to_y
        heights = Heights(x, x - x_error, x + x_error, y, y_error)
        unit = "rows per bin" if np.array_equal(weights[1], sums[0, 1]) else "weight per bin"
        return overlay(axes[0], heights, region[0] if region else None, unit, "Y / X")
    for side, (axis, bins) in enumerate(zip(grid, list(axes), strict=True)):
        starts = np.arange(0, len(axis), math.ceil(len(axis) / _MAP_BINS))
        sums = np.add.reduceat(sums, starts, axis=2 + side)  # after the plane and the sample
        axes[side] = Bins(bins.label, np.append(bins.places[starts], 1), bins.marks)
    return pull_map(axes[0], axes[1], np.nan_to_num(pulls(sums, totals)), region)


def _bins(axis: Axis, label: str) -> Bins:
    if axis.is_discrete:
        return Bins.named(label, [f"{value:.6g}" for value in axis.middles])
    widths = np.diff(axis.edges)
    if np.allclose(widths, widths[0], atol=0):
        return Bins.linear(label, axis.edges)
    return Bins.uneven(label, axis.edges[1:-1])


def _span(axis: Axis, bins: Bins, limits: tuple[float | None, float | None]) -> Span:
    """The end bins hold the overflow, and so a region that lies beyond them."""
    low, high = limits
    left = axis.edges[0] if low is None else min(low, axis.edges[-2])
    right = axis.edges[-1] if high is None else max(high, axis.edges[1])
    start, stop = np.interp([left, right], axis.edges, bins.places)
    return float(start), float(stop)
