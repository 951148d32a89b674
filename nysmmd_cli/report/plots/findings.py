"""The scan's part of the page: its views, its columns, and a picture of each finding."""

import re
import textwrap
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.passes.explain import DRAWN_COLUMNS, Explanation
from nysmmd_cli.report.findings import p_text, ratio_text
from nysmmd_cli.report.plots.canvas import BLUE, VERMILION, plain_log_ticks, shortened
from nysmmd_cli.report.plots.histograms import draw_histogram, draw_pulls
from nysmmd_cli.report.plots.labels import axis_labels
from nysmmd_cli.report.plots.scales import Limits, extent, map_edges
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.result.regions import Bounds, Finding, ScanResult
from nysmmd_cli.stats.regions.grids import Grid

_LISTED_COLUMNS = 15
_NAME_LENGTH = 24
_MAP_WIDTH = 1.15  # in widths of a histogram
_LETTERS_ACROSS = 136  # of titles, on the whole page


def draw_views(axes: Any, scan: ScanResult) -> None:
    scores = sorted(scan.views.items(), key=lambda item: item[1])
    axes.barh(*zip(*scores, strict=True), color=BLUE)
    axes.set(title="Score of each view", xlabel="Deviations above the null's mean")
    axes.set_ylim(min(len(scores) - 5, 0) - 0.6, len(scores) - 0.4)
    axes.tick_params(left=False)


def draw_panels(figure: Any, outcome: Outcome, seen: Explanation) -> None:
    """The findings, and in the room that is left the columns that differ most."""
    scan, is_real = outcome.description.scan, outcome.statistic_rejects
    findings = scan.findings[: DRAWN_COLUMNS if is_real else 1] if scan else ()
    regions = [finding.region.bounds if finding.region else {} for finding in findings]
    if is_real and not scan:
        regions = [strongest.region.bounds for strongest in seen.explained.regions[:1]]
    pairs = list(zip_longest([*seen.drawn, *seen.of_findings], seen.unfitted))
    columns, pictured = pairs[: len(seen.drawn)], pairs[len(seen.drawn) :]
    panels = [*pictured[: len(findings)], *columns][:DRAWN_COLUMNS]
    widths = [_MAP_WIDTH if len(grid) > 1 else 1 for (grid, _), _ in panels]
    cells = figure.add_gridspec(2, len(panels), height_ratios=[3, 1.2], width_ratios=widths)
    labels, is_first = axis_labels(seen), True
    for index, (histogram, before) in enumerate(panels):
        grid, is_finding = histogram[0], index < len(findings)
        if len(grid) > 1:
            draw_pulls(main := figure.add_subplot(cells[:, index]), histogram, labels)
            _outline(main, grid, _limits(regions[index], grid, seen))
        else:
            main = figure.add_subplot(cells[0, index])
            ratio = figure.add_subplot(cells[1, index], sharex=main)
            main.tick_params(labelbottom=False)
            sides = {
                number: limits
                for number, bounds in enumerate(regions, 1)
                for limits in _limits(bounds, grid, seen)
                if number == index + 1 or not is_finding
            }
            draw_histogram(
                main,
                ratio,
                histogram,
                labels,
                is_first=is_first,
                before=before,
                shaded=list(sides.values()),
                tolerance=outcome.settings.tolerance,
            )
            is_first = False
            if not is_finding:
                noun = "finding" if scan else "region"
                main.set_title(_column_title(seen.names[grid[0].column], noun, list(sides)))
        if is_finding:
            letters = _LETTERS_ACROSS // len(panels)
            main.set_title(_finding_title(index + 1, findings[index], letters))


def _finding_title(number: int, finding: Finding, letters: int) -> str:
    words = finding.description
    for name in sorted(finding.columns, key=len, reverse=True):
        words = words.replace(name, shortened(name, _NAME_LENGTH))
    words = shortened(f"{number}. {words}", 140)
    words = re.sub(" ([<>=]=?) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", words)
    lines = [
        textwrap.fill(words, letters).replace("\N{NO-BREAK SPACE}", " "),
        ratio_text(finding.region) if finding.region else "",
        f"local z = {finding.local_z:.1f}, {p_text(finding.global_p)}",
    ]
    return "\n".join(filter(None, lines))


def _column_title(name: str, noun: str, shaded: Sequence[int]) -> str:
    title = shortened(name, _NAME_LENGTH)
    if not shaded:
        return title
    return f"{title}, all rows\nshaded: its range in {noun} {', '.join(map(str, shaded))}"


def draw_columns(axes: Any, scan: ScanResult, settings: Settings) -> None:
    p_values = {name: p_value.value for name, p_value in scan.column_p_values.items()}
    names = sorted(p_values, key=p_values.__getitem__)[:_LISTED_COLUMNS]
    values = np.array([p_values[name] for name in names])
    colours = np.where(values <= settings.alpha, VERMILION, "0.7")
    axes.barh(range(len(names)), 1 - values, left=values, color=colours)
    for place, name in enumerate(names):  # a p-value of 1 has no bar
        text = p_text(scan.column_p_values[name])
        axes.annotate(text, (1, place), (4, 0), textcoords="offset points", va="center", size=8)
    axes.axvline(settings.alpha, color=BLUE, ls="--", label=f"α = {settings.alpha:g}")
    axes.set_yticks(range(len(names)), [shortened(name, _NAME_LENGTH) for name in names])
    more = f" ({len(names)} of {len(p_values)})" if len(names) < len(p_values) else ""
    least = min(values.min(), settings.alpha, 1 / (settings.permutations + 1))
    axes.set(xscale="log", xlim=(1, least / 2), title=f"Each column on its own{more}")
    axes.set(
        ylim=(max(len(names), 5) - 0.4, -0.6), xlabel="p-value, allowing for the other columns"
    )
    plain_log_ticks(axes.xaxis)
    axes.tick_params(left=False)
    axes.legend(loc="lower right", frameon=True, framealpha=1, edgecolor="none")


def _limits(bounds: Bounds, grid: Grid, seen: Explanation) -> list[Limits]:
    """On each axis; or nothing, if none of these columns is bounded."""
    names = [seen.names[axis.column] for axis in grid]
    return [bounds.get(name, (None, None)) for name in names] if bounds.keys() & names else []


def _outline(axes: Any, grid: Grid, limits: Sequence[Limits]) -> None:
    """A shade would falsify the map's colours."""
    from matplotlib.patches import Rectangle

    if not limits:
        return
    (left, right), (bottom, top) = (
        extent(axis, own, map_edges(axis)) for axis, own in zip(grid, limits, strict=True)
    )
    style: dict[str, Any] = {"fill": False, "lw": 1.8, "clip_on": False}
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, **style))
