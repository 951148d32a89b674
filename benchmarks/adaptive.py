"""The power of --adaptive beside the plain test's, and its level."""

import argparse
from functools import partial

import numpy as np

from benchmarks import problems
from benchmarks.harness import print_table
from benchmarks.problems import existing, mixture, p_value, repeated


def rate(draw: object, repeats: int, alpha: float = 0.05, **options: object) -> str:
    return f"{np.mean(repeated(partial(p_value, draw, options), repeats) <= alpha):.3f}"


def split(rng: np.random.Generator, law: str, sizes: tuple[int, int]) -> list:
    return [getattr(rng, law)(size=(rows, 3)) for rows in sizes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--higgs", type=existing)
    parser.add_argument("--susy", type=existing)
    parser.add_argument("--susy-labels", type=existing, help="if the labels are in a file apart")
    parser.add_argument("--repeats", type=int, default=400)
    given = parser.parse_args()
    higgs, susy = (given.higgs, 14), (given.susy, 8, given.susy_labels)
    draws = {
        "Correlated Gaussians, ρ = 0.57": partial(problems.correlated, rho=0.57),
        "The same, ρ = 0.63, n = 625": partial(problems.correlated, rho=0.63, rows=625),
        "HIGGS, 40% signal": given.higgs and partial(mixture, source=higgs, mix=0.4, rows=2500),
        "SUSY, 5% signal": given.susy and partial(mixture, source=susy, mix=0.05, rows=2500),
        "Blobs": problems.blobs,
        "Perturbed uniform, d = 1": partial(problems.perturbed_uniform, columns=1, amplitude=0.2),
        "Perturbed uniform, d = 2": partial(problems.perturbed_uniform, columns=2, amplitude=0.4),
        "One mean of ten moved by 0.1": partial(problems.shifted, shift=0.1, columns=10, rows=2500),
        "Null: HIGGS background": given.higgs and partial(mixture, source=higgs, mix=0, rows=1000),
        "Null: sizes 20:1": partial(split, law="normal", sizes=(2000, 100)),
        "Null: Poisson columns": partial(split, law="poisson", sizes=(500, 500)),
        "Null: Cauchy columns": partial(split, law="standard_cauchy", sizes=(500, 500)),
    }
    print_table(["Problem", "Plain", "Adaptive"], [])
    for name, draw in draws.items():
        if draw:
            rates = (rate(draw, given.repeats, adaptive=adaptive) for adaptive in (False, True))
            print(f"| {name} | {' | '.join(rates)} |", flush=True)
    for events, position in ((10, 6.4), (18, 4.0), (90, 1.6)):
        draw = partial(problems.exponential, events=events, position=position)
        power = rate(draw, given.repeats // 2, 0.0228, adaptive=True, permutations=439)
        print(f"| Exponential, {events} events at {position}, P(Z > 2) | | {power} |", flush=True)


if __name__ == "__main__":
    main()
