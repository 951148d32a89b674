"""Power against whichever option took several values."""

from itertools import cycle
from typing import Any

from nysmmd_cli.config.study import Cell
from nysmmd_cli.report.plots.canvas import MARKERS, PALETTE, page, plain_log_ticks, shortened
from nysmmd_cli.result.study import Rate, Study

_AXES = {
    "size": "Rows in each sample",
    "mix": "Share of signal in Y",
    "landmarks": "Landmarks or features",
    "method": "Method",
}


def plot_study(study: Study, cells: list[Cell], path: str) -> None:
    asked = [_options_of(cell) for cell in cells]
    varied = [name for name in _AXES if len({options[name] for options in asked} - {None}) > 1]
    across, *others = varied or ["size"]  # the first goes along the axis; the others name curves
    curves: dict[str, list[Rate]] = {}
    for options, rate in zip(asked, study.results, strict=True):
        words = [f"{name} {options[name]}" for name in others if options[name] is not None]
        label = ", ".join(word.removeprefix("method ") for word in words)
        curves.setdefault(label, []).append(rate)

    with page(path, 7, 4.4) as figure:
        axes = figure.subplots()
        for (label, rates), color, marker in zip(curves.items(), cycle(PALETTE), cycle(MARKERS)):
            _draw_curve(axes, rates, across, label, color, marker)
        ticks = sorted({getattr(rate, across) for rate in study.results} - {None})
        if across != "method" and 0 < 10 * ticks[0] <= ticks[-1]:  # they span a decade
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
            axes.set_xticks(ticks)
        alpha = study.settings["alpha"]
        axes.axhline(alpha, color="gray", linestyle=":", label=f"alpha = {alpha:g}")
        axes.set(xlabel=_AXES[across], ylabel="Rejection rate, with 95% interval", ylim=(0, 1.03))
        axes.set_title(_title(study, varied))
        figure.legend(loc="outside right center")


def _options_of(cell: Cell) -> dict[str, object]:
    return {
        "size": cell.size,
        "mix": cell.mix,
        "landmarks": cell.settings.landmarks,
        "method": cell.settings.method,
    }


def _draw_curve(
    axes: Any, rates: list[Rate], across: str, label: str, color: str, marker: str
) -> None:
    if getattr(rates[0], across) is None:  # the exact test has no landmarks
        axes.axhline(rates[0].power, color=color, label=label)
        axes.axhspan(rates[0].low, rates[0].high, color=color, alpha=0.12, lw=0)
        return
    rates = sorted(rates, key=lambda rate: getattr(rate, across))
    below = [rate.power - rate.low for rate in rates]
    above = [rate.high - rate.power for rate in rates]
    axes.errorbar(
        [getattr(rate, across) for rate in rates],
        [rate.power for rate in rates],
        [below, above],
        color=color,
        marker=marker,
        linestyle="none" if across == "method" else "-",
        capsize=2,
        label=label or None,
    )


def _title(study: Study, varied: list[str]) -> str:
    first = study.results[0]
    samples = [shortened(name, 36) for name in (study.background, study.signal) if name]
    fixed = [f"{name} {getattr(first, name)}" for name in ("size", "mix") if name not in varied]
    return " and ".join(samples) + "\n" + ", ".join([*fixed, f"{first.repeats} repeats"])
