"""How far the asymptotic z agrees with permutations.

Each row takes one set of permuted statistics. At its upper quantiles, of known z, it asks the
approximation for its own z, and prints the difference.
"""

import argparse

import numpy as np
from scipy.stats import norm

from benchmarks.harness import print_table
from benchmarks.problems import classes, existing
from nysmmd_cli.config.settings import Execution, Settings
from nysmmd_cli.passes.conclude import conclude
from nysmmd_cli.runners.journal import Journal
from nysmmd_cli.runners.two_passes import second_pass
from nysmmd_cli.runners.whole_test import planned
from nysmmd_cli.stats.basics.tails import mixture_sigmas
from nysmmd_cli.support.progress import Progress

SIGMAS = (2, 3, 3.6, 4.5, 5)


def compare(name: str, x: np.ndarray, y: np.ndarray, **options: object) -> list[str]:
    settings = Settings(**{"permutations": 199_999, **options})
    with planned(x, y, settings, Execution(), Progress()) as (plan, runner, _):
        result = conclude(plan, second_pass(plan, runner, Journal()))
    cells = []
    for z in SIGMAS:
        if norm.sf(z) * settings.permutations < 10:
            cells.append("")
            continue
        value = np.quantile(result.null_distribution, norm.cdf(z)) ** 2
        cells.append(
            f"{mixture_sigmas(value, plan.procedure.statistic.covariance.eigenvalues) - z:+.2f}"
        )
    trusted = "no" if "not to be" in (result.asymptotic_caveat or "") else "yes"
    return [name, f"{len(x):,}, {len(y):,}", *cells, trusted]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--higgs", type=existing, help="a CSV file of HIGGS rows")
    higgs = parser.parse_args().higgs
    rng = np.random.default_rng(0)
    rows = []
    if higgs:
        x, y = (sample[:6000] for sample in classes(higgs, 28))
        rows.append(compare("HIGGS, 28 columns", x, y))
        half = len(x) // 2
        options = {"permute": "bins", "permutations": 40_000_000}
        rows.append(
            compare("HIGGS background, 4·10⁷ bin permutations", x[:half], x[half:], **options)
        )
    shapes = {
        "Gaussian": lambda n: rng.normal(size=(n, 3)),
        "Poisson(1)": lambda n: rng.poisson(1, (n, 2)),
        "1% ones": lambda n: (rng.random((n, 1)) < 0.01).astype(float),
        "Cauchy": lambda n: rng.standard_cauchy((n, 3)),
        "Log-normal": lambda n: rng.lognormal(0, 1.5, (n, 1)),
    }
    for name, draw in shapes.items():
        for n_x, n_y in ((20, 20), (2000, 50), (400, 400), (5000, 400), (2500, 2500)):
            x, y = draw(n_x), draw(n_y)
            if np.ptp(np.vstack([x, y])):
                rows.append(compare(name, x, y, landmarks=64))
    print_table(["Data", "Rows", *(f"{z}σ" for z in SIGMAS), "Called trustworthy"], rows)


if __name__ == "__main__":
    main()
