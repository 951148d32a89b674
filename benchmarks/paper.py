"""Reproduce the paper's power study, and draw its kinds of figure.

By default it runs the correlated Gaussians. Given the public HIGGS or SUSY file, it runs the
paper's settings on that instead, at the sizes that the file can supply.
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks import problems
from benchmarks.harness import print_table
from nysmmd_cli import two_sample_test
from nysmmd_cli.report.plots.canvas import MARKERS, PALETTE, page, plain_log_ticks
from nysmmd_cli.stats.basics.intervals import wilson_interval
from nysmmd_cli.stats.kernel.kernels import median_distance

RHOS = (0.50, 0.54, 0.57, 0.60, 0.63, 0.66)
# Averages of the authors' stored runs, github.com/mletizia/nystrom-mmd.
PUBLISHED = {
    ("AKRLS", 70): (0.044, 0.080, 0.168, 0.412, 0.887, 0.998),
    ("AKRLS", 14): (0.044, 0.072, 0.140, 0.287, 0.713, 0.950),
    ("uniform", 70): (0.044, 0.080, 0.168, 0.412, 0.885, 0.998),
    ("RFF", 140): (0.049, 0.087, 0.168, 0.427, 0.843, 0.978),
    ("CTT", 2): (0.049, 0.062, 0.145, 0.335, 0.710, 0.955),
    ("exact", None): (None,) * 6,
}
# Features, the signal's share, and the published power at each size.
REAL = {
    "higgs": (14, 0.2, {2500: 0.080, 10_000: 0.352, 20_000: 0.733}),
    "susy": (8, 0.05, {4000: 0.165, 8000: 0.480, 12_000: 0.787}),
}
METHODS = {"AKRLS": {}, "uniform": {"sampler": "uniform"}, "RFF": {"method": "rff"}}

Draw = Callable[[problems.Rng], problems.Pair]
Point = tuple[int, int, float]  # rejections, repeats, and the seconds of one test


def ctt_rejects(x: np.ndarray, y: np.ndarray, g: int, bins: int, seed: int, scale: str) -> bool:
    from goodpoints.ctt import ctt

    pooled = np.vstack([x, y]).astype(float)
    if scale == "standard":
        pooled /= pooled.std(axis=0)
    bandwidth = median_distance(np.random.default_rng(seed).permutation(pooled))
    halves = np.split(pooled, [len(x)])
    seeds = {"null_seed": 2 * seed, "statistic_seed": 2 * seed + 1}
    return bool(ctt(*halves, g=g, B=199, s=bins, lam=math.sqrt(2) * bandwidth, **seeds).rejects)


def trial(draw: Draw, method: str, size: int | None, scale: str, seed: int) -> tuple[bool, float]:
    x, y = draw(np.random.default_rng([seed, 1]))
    began = time.perf_counter()
    if method == "CTT":  # goodpoints thins each bin to a power of 4, so give it bins of that size
        bins = len(x) // 4 ** math.ceil(math.log(len(x), 16))
        reject = ctt_rejects(x, y, size, bins, seed, scale)
    else:
        options = METHODS.get(method, {"method": "exact"})
        reject = two_sample_test(
            x, y, landmarks=size, scale=scale, seed=seed, threads=1, **options
        ).reject
    return reject, time.perf_counter() - began


@cache
def point(draw: Draw, method: str, size: int | None, scale: str, repeats: int) -> Point:
    rejects, seconds = problems.repeated(partial(trial, draw, method, size, scale), repeats).T
    return int(rejects.sum()), repeats, float(np.median(seconds))


def cell(found: Point, published: float | None) -> str:
    """Ours and the published figure, starred if they differ by over two standard errors."""
    ours = found[0] / found[1]
    if published is None:
        return f"{ours:.3f}"
    mean = (ours + published) / 2
    error = math.sqrt(mean * (1 - mean) * (1 / found[1] + 1 / max(found[1], 400)))
    return f"{ours:.3f} ({published:.3f}){'*' * (abs(ours - published) > 2 * error)}"


def name_of(method: str, size: int | None) -> str:
    return method if size is None else f"{method}, {'g' if method == 'CTT' else 'ℓ'} = {size}"


def draw_figure(path: Path, first_axis: str, first: dict, by_size: dict, title: str) -> None:
    by_time = {name: [(p[2], p) for _, p in curve] for name, curve in by_size.items()}
    by_features = {name: curve for name, curve in by_size.items() if name in METHODS}
    panels = ((first_axis, first), ("Features", by_features), ("Seconds on one CPU", by_time))
    with page(str(path), 12, 3.9) as figure:
        for axes, (label, curves) in zip(figure.subplots(1, 3, sharey=True), panels, strict=True):
            for name, curve in curves.items():
                style = [*METHODS, "CTT", "exact"].index(name.partition(",")[0])
                rates = np.array([p[0] / p[1] for _, p in curve])
                errors = np.abs(np.transpose([wilson_interval(*p[:2]) for _, p in curve]) - rates)
                look = {"color": PALETTE[style], "marker": MARKERS[style], "ms": 4, "capsize": 2}
                axes.errorbar([at for at, _ in curve], rates, errors, label=name, **look)
            axes.set(xlabel=label, ylim=(0, 1.03), title="" if curves is first else title)
            axes.legend()
            if curves is not first:
                axes.set_xscale("log")
                plain_log_ticks(axes.xaxis)
                axes.set_xticks(
                    [
                        t
                        for t in np.outer(10.0 ** np.arange(-3, 4), [1, 2, 5]).flat
                        if axes.get_xlim()[0] <= t <= axes.get_xlim()[1]
                    ]
                )
        figure.supylabel("Power, with 95% interval", fontsize=9)


def size_curves(draw: Draw, features: tuple[int, ...], scale: str, repeats: int) -> dict:
    sizes = dict.fromkeys(METHODS, features) | {"CTT": (0, 1, 2, 3)}
    return {m: [(s, point(draw, m, s, scale, repeats)) for s in own] for m, own in sizes.items()}


def gaussians(repeats: int, folder: Path) -> None:
    draws = {rho: partial(problems.correlated, rho=rho) for rho in RHOS}
    counts = {rho: repeats * 5 // 2 if rho == 0.5 else repeats for rho in RHOS}
    curves = {
        line: [(rho, point(draws[rho], *line, "standard", counts[rho])) for rho in RHOS]
        for line in PUBLISHED
    }
    rows = [
        [name_of(*line), *(cell(p, q) for (_, p), q in zip(curves[line], published, strict=True))]
        for line, published in PUBLISHED.items()
    ]
    print_table(["ρ", *(f"{rho:.2f}" for rho in RHOS)], rows)
    by_size = size_curves(draws[0.63], (6, 14, 30, 70, 140), "standard", repeats // 2)
    by_size["exact"] = [(None, dict(curves["exact", None])[0.63])]
    first = {name_of(*line): curve for line, curve in curves.items() if line != ("AKRLS", 14)}
    draw_figure(folder / "paper-gaussians.png", "Correlation ρ in Y", first, by_size, "ρ = 0.63")


def real(name: str, path: str, repeats: int, folder: Path) -> None:
    features, mix, published = REAL[name]
    background, signal = problems.classes(path, features)
    sizes = [n for n in published if (2 - mix) * n <= len(background) and mix * n <= len(signal)]
    if not sizes:
        raise SystemExit(f"{path} has too few rows for any of the sizes {list(published)}.")
    draws = {n: partial(problems.mixture, source=(path, features), mix=mix, rows=n) for n in sizes}

    def size_for(method: str, rows: int) -> int:
        return 2 if method == "CTT" else math.isqrt(2 * rows) * (2 if method == "RFF" else 1)

    curves = {
        method: [(n, point(draws[n], method, size_for(method, n), "none", repeats)) for n in sizes]
        for method in (*METHODS, "CTT")
    }
    rows = [
        [method, *(cell(p, published[n] if method == "AKRLS" else None) for n, p in curve)]
        for method, curve in curves.items()
    ]
    print_table([f"{name}, n", *map(str, sizes)], rows)
    by_size = size_curves(draws[sizes[-1]], (30, 100, 300), "none", repeats // 2)
    draw_figure(
        folder / f"paper-{name}.png", "Rows in each sample", curves, by_size, f"n = {sizes[-1]}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in REAL:
        parser.add_argument(f"--{name}", type=problems.existing, metavar="CSV")
    parser.add_argument("--repeats", type=int, default=400)
    parser.add_argument("--figures", type=Path, default=Path("docs/figures"), metavar="DIR")
    given = parser.parse_args()
    given.figures.mkdir(parents=True, exist_ok=True)
    files = {name: path for name in REAL if (path := getattr(given, name))}
    for name, path in files.items():
        real(name, path, given.repeats, given.figures)
    if not files:
        gaussians(given.repeats, given.figures)


if __name__ == "__main__":
    main()
