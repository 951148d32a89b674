"""Power against whichever option took several values."""

from itertools import cycle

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
    asked = [
        {
            "size": c.size,
            "mix": c.mix,
            "landmarks": c.settings.landmarks,
            "method": c.settings.method,
        }
        for c in cells
    ]
    varied = [name for name in _AXES if len({line[name] for line in asked} - {None}) > 1]
    across, *others = varied or ["size"]
    curves: dict[str, list[Rate]] = {}
    for line, rate in zip(asked, study.results, strict=True):
        words = [f"{n} {line[n]}".removeprefix("method ") for n in others if line[n] is not None]
        curves.setdefault(", ".join(words), []).append(rate)

    with page(path, 7, 4.4) as figure:
        axes = figure.subplots()
        for (label, rates), color, marker in zip(curves.items(), cycle(PALETTE), cycle(MARKERS)):
            if getattr(rates[0], across) is None:  # the exact test has no landmarks
                axes.axhline(rates[0].power, color=color, label=label)
                axes.axhspan(rates[0].low, rates[0].high, color=color, alpha=0.12, lw=0)
                continue
            rates = sorted(rates, key=lambda rate: getattr(rate, across))
            axes.errorbar(
                [getattr(rate, across) for rate in rates],
                [rate.power for rate in rates],
                [[r.power - r.low for r in rates], [r.high - r.power for r in rates]],
                color=color,
                marker=marker,
                linestyle="none" if across == "method" else "-",
                capsize=2,
                label=label or None,
            )
        ticks = sorted({getattr(rate, across) for rate in study.results} - {None})
        if across != "method" and 0 < 10 * ticks[0] <= ticks[-1]:
            axes.set_xscale("log")
            plain_log_ticks(axes.xaxis)
            axes.set_xticks(ticks)
        alpha = study.settings["alpha"]
        axes.axhline(alpha, color="gray", linestyle=":", label=f"alpha = {alpha:g}")
        axes.set(xlabel=_AXES[across], ylabel="Rejection rate, with 95% interval", ylim=(0, 1.03))
        fixed = [f"{n} {getattr(study.results[0], n)}" for n in ("size", "mix") if n not in varied]
        names = " and ".join(shortened(n, 36) for n in (study.background, study.signal) if n)
        axes.set_title(f"{names}\n{', '.join([*fixed, f'{study.results[0].repeats} repeats'])}")
        figure.legend(loc="outside right center")
