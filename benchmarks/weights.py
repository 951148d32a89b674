"""The level and the power of the weighted tests, and the level when X sets the scale."""

import argparse
from functools import partial

import numpy as np

from benchmarks.adaptive import rate
from benchmarks.harness import print_table
from benchmarks.levels.draws import cancelling, tilted
from benchmarks.problems import Rng
from benchmarks.scan import real_faults, run


def sliced(rng: Rng, factor: float = 1.0) -> tuple:
    """A pT⁻⁵ spectrum simulated in five slices of 1000 rows, against 2000 rows of data."""
    above = np.array([20.0, 50, 120, 300, 700, 2000]) ** -4
    low, high = np.repeat(above[1:], 1000), np.repeat(above[:-1], 1000)
    spectra = (
        rng.uniform(low, high) ** -0.25,
        factor * rng.uniform(above[-1], above[0], 2000) ** -0.25,
    )
    x, y = (np.c_[pt, rng.normal(size=len(pt)), rng.uniform(-3, 3, len(pt))] for pt in spectra)
    return x, y, {"weight_x": high - low}


def rare_flags(rng: Rng, columns: int = 0) -> tuple:
    x, y = (
        np.c_[rng.random((n, 2)) < [0.005, 0.002], rng.normal(size=(n, columns))]
        for n in (5000, 200)
    )
    return x, y, {"weight_x": rng.lognormal(0, 0.3, len(x))}


def heavy_tails(rng: Rng) -> tuple:
    x, y = (rng.standard_t(2, (rows, 4)) for rows in (5000, 1000))
    return x, y, {"weight_x": rng.lognormal(0, 0.7, len(x))}


def kernels(given: argparse.Namespace) -> None:
    draws = {
        "Level: tilted by 0.8, 1000 rows against 4000": partial(
            tilted, tilt=0.8, rows=(1000, 4000)
        ),
        "Level: 20% of 4000 rows with weight -1, against 1000": cancelling,
        "Level: simulation in five slices of pT": sliced,
        "Level: flags in 0.5% and 0.2% of 5000 rows against 200": rare_flags,
        "Level: the same, beside a Gaussian column": partial(rare_flags, columns=1),
        "Level: Student's t₂, log-normal weights": heavy_tails,
    }
    tests = (({}, 4), ({"adaptive": True}, 2), ({"scan": True}, 2))
    rows = [
        [name, *(rate(draw, times * given.repeats, **options) for options, times in tests)]
        for name, draw in draws.items()
    ]
    for name, draw in {
        "Power: the slices, with pT × 1.5": partial(sliced, factor=1.5),
        "Power: tilted by 0.5, 8000 rows against 1000 moved by 0.15": partial(
            tilted, tilt=0.5, rows=(8000, 1000), shift=0.15
        ),
    }.items():
        rows.append([name, *(rate(draw, given.repeats, **options) for options, _ in tests)])
    print_table(["Problem", "Default", "`--adaptive`", "`--scan`"], rows)


def _reweighted(draw: partial, rng: Rng) -> tuple:
    x, y = draw(rng)
    return x, y, {"weight_x": rng.lognormal(0, 0.3, len(x))}


def scan(given: argparse.Namespace) -> None:
    draws = real_faults(given)
    rates = [rate(partial(_reweighted, d), given.repeats // 4, scan=True) for d in draws.values()]
    rows = [*zip(draws, rates, strict=True), ("Mean", f"{np.mean(list(map(float, rates))):.3f}")]
    print_table(["With log-normal weights", "`--scan`"], rows)


def _own_reference(rng: Rng, law: str, sizes: tuple[int, int]) -> tuple:
    x, y = (getattr(rng, law)(size=(rows, 10)) for rows in sizes)
    return x, y, {"scale_from": x}


def reference(given: argparse.Namespace) -> None:
    sizes = ((20, 20), (20, 200), (200, 200))
    rows = [
        [law, *(rate(partial(_own_reference, law=law, sizes=n), 6 * given.repeats) for n in sizes)]
        for law in ("normal", "lognormal")
    ]
    print_table(["Ten columns", *(f"{x} against {y}" for x, y in sizes)], rows)


if __name__ == "__main__":
    run(__doc__, kernels, scan, reference)
