"""The power and the level of --scan, beside the other tests and three rivals."""

import argparse
from functools import partial

import numpy as np
from scipy import stats

from benchmarks import faults, problems
from benchmarks.adaptive import rate, split
from benchmarks.harness import print_table
from benchmarks.problems import existing, repeated

PTED_LANDMARKS = 1000


def kolmogorov(draw: faults.Draw, seed: int) -> float:
    """On each column, with Bonferroni's correction."""
    x, y = draw(np.random.default_rng([seed, 1]))
    return stats.ks_2samp(x, y, method="asymp").pvalue.min() * x.shape[1]


def boosted(draw: faults.Draw, seed: int) -> float:
    """Trees trained on half the rows, and a rank test of their scores on the rest."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    rng = np.random.default_rng([seed, 1])
    (x, x_rest), (y, y_rest) = (np.array_split(rng.permutation(rows), 2) for rows in draw(rng))
    trees = HistGradientBoostingClassifier(max_iter=60, max_depth=4, random_state=seed)
    with threadpool_limits(1):
        trees.fit(np.vstack([x, y]), np.repeat([0, 1], [len(x), len(y)]))
        scores = map(trees.decision_function, (x_rest, y_rest))
        return stats.mannwhitneyu(*scores, alternative="less").pvalue


def energy(draw: faults.Draw, seed: int) -> float:
    """PTED as its manual advises: one tail, and the Mahalanobis distance for unlike units."""
    from pted import pted

    rng = np.random.default_rng([seed, 1])
    x, y = draw(rng)
    whitening = np.linalg.inv(np.linalg.cholesky(np.cov(np.vstack([x, y]).T))).T
    settings = {"permutations": 199, "n_landmarks": PTED_LANDMARKS, "two_tailed": False}
    return pted(x @ whitening, y @ whitening, rng=rng, **settings)


def real_faults(given: argparse.Namespace) -> dict[str, faults.Draw]:
    return faults.real(given.higgs, (given.susy, given.susy_labels), given.htru2, given.zmumu)


def real(given: argparse.Namespace) -> None:
    rows = []
    for name, draw in real_faults(given).items():
        rivals = [
            repeated(partial(test, draw), given.repeats) for test in (kolmogorov, boosted, energy)
        ]
        kernels = [rate(draw, given.repeats, adaptive=adaptive) for adaptive in (False, True)]
        rates = [
            *kernels,
            *(np.mean(p <= 0.05) for p in rivals),
            rate(draw, given.repeats, scan=True),
        ]
        rows.append([name, *map(float, rates)])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0)])
    cells = [[name, *(f"{value:.2f}" for value in rates)] for name, *rates in rows]
    print_table(["Problem", "Default", "`--adaptive`", "KS", "BDT", "PTED", "`--scan`"], cells)


def referee(given: argparse.Namespace) -> None:
    rows = []
    for family, columns in faults.LIMITS if given.mixtures else ():
        draw = partial(faults.refereed, constants=given.mixtures, family=family, columns=columns)
        repeats = 3 * given.repeats // 10
        rates = [
            rate(partial(draw, deformation=d), repeats, scan=True) for d in faults.DEFORMATIONS
        ]
        rows.append([f"{family}, {columns}-D", *(f"{float(value):.2f}" for value in rates)])
    print_table(["", *faults.DEFORMATIONS], rows)


def bumps(given: argparse.Namespace) -> None:
    rows = [["Blobs", rate(problems.blobs, given.repeats, scan=True)]]
    for events, position in ((10, 6.4), (18, 4.0), (90, 1.6)):
        draw = partial(problems.exponential, events=events, position=position)
        power = rate(draw, 2 * given.repeats, 0.0228, scan=True, permutations=439)
        rows.append([f"Exponential, {events} events at {position}", power])
    print_table(["Problem", "`--scan`"], rows)


def level(given: argparse.Namespace) -> None:
    higgs = partial(problems.mixture, source=(given.higgs, 14), mix=0, rows=500)
    draws = {
        "HIGGS background, 14 columns, n = 500": given.higgs and higgs,
        "2000 rows against 100": partial(split, law="normal", sizes=(2000, 100)),
        "Poisson columns, n = 500": partial(split, law="poisson", sizes=(500, 500)),
        "Cauchy columns, n = 500": partial(split, law="standard_cauchy", sizes=(500, 500)),
    }
    rows = [[name, rate(d, 4 * given.repeats, scan=True)] for name, d in draws.items() if d]
    print_table(["Null", "Level"], rows)


def arguments(description: str | None, parts: list) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    for name in ("higgs", "susy", "susy-labels", "htru2", "zmumu", "mixtures"):
        parser.add_argument(f"--{name}", type=existing, metavar="FILE")
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in parts])
    return parser.parse_args()


def run(description: str | None, *parts: object) -> None:
    given = arguments(description, list(parts))
    for part in parts:
        if part.__name__ in (given.only or [part.__name__]):
            part(given)


if __name__ == "__main__":
    run(__doc__, real, referee, bumps, level)
