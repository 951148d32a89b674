"""One page on a test: its verdict, the ranking of the columns, and where the samples differ."""

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nysmmd_cli.passes.explain import Explanation
from nysmmd_cli.report.explanation import caution
from nysmmd_cli.report.findings import p_text
from nysmmd_cli.report.plots.canvas import BLUE, GREEN, VERMILION, page, shortened
from nysmmd_cli.report.plots.findings import draw_columns, draw_panels, draw_views
from nysmmd_cli.report.plots.histograms import draw_regions
from nysmmd_cli.report.systematics import part_rows, scope
from nysmmd_cli.report.text import draws
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.result.sections import Pull

_FOOTNOTE_LETTERS = 180  # on a line
_RANKED = 10
_NUISANCES = 24


def plot_result(outcome: Outcome, explanation: Explanation, path: str) -> None:
    with page(path, 13, 8.2) as figure:
        figure.suptitle(_title(outcome), fontsize=12)
        upper, lower = np.ravel(figure.subfigures(2, 1, squeeze=False))
        widths, painters = zip(*_summaries(outcome, explanation), strict=True)
        for axes, paint in zip(
            upper.subplots(1, len(widths), width_ratios=widths), painters, strict=True
        ):
            paint(axes)
        draw_panels(lower, outcome, explanation)
        figure.supxlabel(textwrap.fill(_footnote(outcome), _FOOTNOTE_LETTERS), fontsize=9)


def _summaries(outcome: Outcome, seen: Explanation) -> list[tuple[float, Callable[[Any], None]]]:
    """The panels of the upper row: the width of each, and what draws it."""
    scan, fit = outcome.description.scan, outcome.verdict.nuisances
    importance = seen.explained.importance
    panels: list[tuple[float, Callable[[Any], None]]] = [(1, lambda a: _draw_null(a, outcome))]
    if fit:
        panels.append((0.7, lambda axes: _draw_nuisances(axes, fit.pulls)))
    if scan:
        panels.append((0.8, lambda axes: draw_views(axes, scan)))
        if len(importance) > 1:
            panels.append((1, lambda axes: draw_columns(axes, scan, outcome.settings)))
        return panels
    if len(importance) > 1:
        panels.append((0.7, lambda axes: _draw_ranking(axes, importance)))
    return [*panels, (1.25, lambda axes: draw_regions(axes, seen))]


def _footnote(outcome: Outcome) -> str:
    remark = caution(outcome)
    if outcome.description.scan:
        remark = "Findings are shaded or boxed. Each p allows for the whole search."
        if not outcome.statistic_rejects:
            remark = "The finding may well be noise. Its p allows for the whole search."
    if tolerance := outcome.settings.tolerance:
        remark += f" Green dashes mark ±{100 * tolerance:g}%."
    if outcome.verdict.yields or outcome.verdict.nuisances:
        remark += " X is drawn scaled to Y."
    return f"{scope(outcome.verdict)} {remark} End cells hold the overflow."


def _title(outcome: Outcome) -> str:
    verdict, settings, gap = outcome.verdict, outcome.settings, " " * 5
    samples = zip("XY", (outcome.compared.x, outcome.compared.y), strict=True)
    compared = (f"{name}: {shortened(own.label, 56)} ({own.rows:,} rows)" for name, own in samples)
    decision = f"{verdict.words.capitalize()} at α = {settings.alpha:g}, {p_text(verdict.p_value)}"
    if verdict.p_value.by_counts:
        decision += " (a bound from exact counts)"
    if not outcome.method.permute:
        decision += " (asymptotic calibration)"
    if settings.tolerance:
        decision += f", for a difference of more than {100 * settings.tolerance:g}%"
    if settings.where:
        decision += f"; cut: {shortened(settings.where, 60)}"
    parts = gap.join(f"{title}: {text}" for title, text in part_rows(verdict)[-2:])
    return "\n".join(filter(None, [gap.join(compared), decision, parts]))


def _draw_null(axes: Any, outcome: Outcome) -> None:
    ranking = outcome.verdict.ranking
    null = ranking.null_distribution
    low, high = float(null.min()), float(null.max())
    spread = (high - low) or abs(high) or 1.0
    is_far = ranking.statistic > high + 1.5 * spread
    count = int(np.clip(np.sqrt(len(null)) * 1.5, 10, 60))
    heights, edges = np.histogram(null, count, (low, low + spread))
    axes.stairs(heights, edges, fill=True, color="0.75", label=draws(outcome))
    axes.axvline(ranking.threshold, color=BLUE, ls="--", label=f"threshold {ranking.threshold:.3g}")
    label = f"observed {ranking.statistic:.3g}"
    if is_far:  # drawn to scale, it would squeeze the null into a line
        axes.set_xlim(low - 0.05 * spread, high + 0.6 * spread)
        arrow = {"arrowstyle": "-|>", "color": VERMILION, "lw": 2}
        axes.annotate("", (1, 0.3), (0.72, 0.3), "axes fraction", arrowprops=arrow)
        axes.text(0.98, 0.34, f"{label},\noff the scale", ha="right", transform=axes.transAxes)
    else:
        axes.axvline(ranking.statistic, color=VERMILION, lw=2, label=label)
    name = {"mmd": "MMD statistic", "max_z": "Largest score"}.get(ranking.kind, "Scan statistic")
    axes.set(title="Null distribution", xlabel=name, ylim=(0, 1.45 * heights.max()))
    axes.set_ylabel("Draws per cell")
    axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="upper center", frameon=True, framealpha=1, edgecolor="none")


def _draw_nuisances(axes: Any, nuisances: Sequence[Pull]) -> None:
    """In the file's order; of very many, those that are pulled most."""
    least = sorted(abs(each.pull) for each in nuisances)[-_NUISANCES:][0]
    shown = [each for each in nuisances if abs(each.pull) >= least][:_NUISANCES]
    pulls, errors = np.transpose([(each.pull, each.error) for each in shown])
    for sigmas, colour in ((2, "#F0E442"), (1, GREEN)):
        axes.axvspan(-sigmas, sigmas, color=colour, alpha=0.4, lw=0)
    axes.axvline(0, color="0.4", lw=0.8)
    axes.errorbar(pulls, range(len(shown)), xerr=errors, fmt="o", color="black", ms=4, capsize=2)
    axes.set_yticks(range(len(shown)), [shortened(each.name, 24) for each in shown])
    reach = max(1.1 * (np.abs(pulls) + errors).max(), 3)
    axes.set(xlim=(-reach, reach), ylim=(len(shown) - 0.4, -0.6), xlabel="Pull, in stated σ")
    more = f" ({len(shown)} of {len(nuisances)})" if len(shown) < len(nuisances) else ""
    axes.set_title(f"Nuisances{more}")
    axes.tick_params(left=False)


def _draw_ranking(axes: Any, importance: dict[str, float]) -> None:
    names = [shortened(name, 24) for name in list(importance)[:_RANKED]]
    shares = list(importance.values())
    bars = axes.barh(range(len(names)), shares[:_RANKED], color=BLUE)
    axes.bar_label(bars, [f"{share:.0%}" for share in shares[:_RANKED]], padding=2)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlim=(0, 1.2 * shares[0]), ylim=(max(len(names), 5) - 0.4, -0.6), xticks=[])
    axes.set_title("Share of the difference")
    axes.tick_params(left=False)
    if rest := shares[_RANKED:]:
        axes.set_xlabel(f"{len(rest):,} more columns hold {sum(rest):.0%}")
