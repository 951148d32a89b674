"""The level and the power with --systematics and --yields."""

import argparse
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.adaptive import rate
from benchmarks.harness import print_table
from benchmarks.problems import Rng, repeated
from benchmarks.scan import run
from nysmmd_cli import two_sample_test

_FILE = """
[scale]
up.define = "pt = pt * (1 + {0})"
down.define = "pt = pt * (1 - {0})"
[tilt]
up.weight = "1 + 0.1 * tanh(eta)"
down.weight = "1 - 0.1 * tanh(eta)"
"""


def events(rng: Rng, rows: int) -> dict[str, np.ndarray]:
    pt = 20 + rng.exponential(30, rows)
    return {"pt": pt, "eta": rng.normal(0, 1.2, rows), "mass": rng.normal(91, 6, rows) + 0.05 * pt}


def _trial(truth: tuple | None, scale: float, bump: float, options: dict, seed: int) -> tuple:
    """After the cut, 40,000 simulated rows against about 10,000 with the nuisances at `truth`."""
    rng = np.random.default_rng([seed, 1])
    pulls, data = truth or rng.normal(size=2), events(rng, rng.poisson(23_600))
    data["pt"] *= 1 + pulls[0] * scale
    is_signal = rng.random(len(data["pt"])) < bump
    data["mass"][is_signal] = rng.normal(105, 2, is_signal.sum())
    is_seen = 2 * rng.random(len(is_signal)) < 1 + pulls[1] * 0.1 * np.tanh(data["eta"])
    data = {name: values[is_seen] for name, values in data.items()}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "systematics.toml")).write_text(_FILE.format(scale))
        common = {"where": "pt > 25", "systematics": path, "seed": seed, "threads": 1}
        result = two_sample_test(events(rng, 47_000), data, **common, **options)
    return result.reject, bool(result.warnings)


def fitted(given: argparse.Namespace) -> None:
    cases = {
        "Level: drawn from their prior": (None, 0.03, 0, {}, 4),
        "Level: (1, 1)": ((1, 1), 0.03, 0, {}, 2),
        "Level: (0, 0)": ((0, 0), 0.03, 0, {}, 2),
        "Level: from their prior, the scale's σ being 15%": (None, 0.15, 0, {}, 1),
        "Level: from their prior, `--adaptive`": (None, 0.03, 0, {"adaptive": True}, 2),
        "Power: (5, 0)": ((5, 0), 0.03, 0, {}, 0.5),
        "Power: (0, 0), with a bump of 1%": ((0, 0), 0.03, 0.01, {}, 2),
        "Power: from their prior, with that bump": (None, 0.03, 0.01, {}, 2),
        "Power: the same, `--adaptive`": (None, 0.03, 0.01, {"adaptive": True}, 0.5),
    }
    rows = []
    for name, (*case, times) in cases.items():
        outcomes = repeated(partial(_trial, *case), round(times * given.repeats))
        rows.append([name, len(outcomes), *(f"{share:.3f}" for share in outcomes.mean(axis=0))])
    print_table(["The data's nuisances, in σ", "Repeats", "Rejected", "Warned"], rows)


def _counted(rng: Rng, expected: int, tilt: float) -> tuple:
    """20,000 simulated rows that are worth 2000. With a tilt, their weights undo a shift."""
    x, y = (rng.normal(size=(rng.poisson(mean), 2)) for mean in (20_000, expected))
    x[:, 0] += tilt
    return x, y, {"weight_x": 0.1 * np.exp(tilt**2 / 2 - tilt * x[:, 0])}


def yields(given: argparse.Namespace) -> None:
    options = {"yields": True, "landmarks": 16, "pool": 1000}
    rows = []
    for name, tilt in (("Constant", 0.0), ("Varying", 1.0)):
        level, power = (partial(_counted, expected=count, tilt=tilt) for count in (2000, 2160))
        rates = (
            rate(level, 10 * given.repeats, **options),
            rate(power, 3 * given.repeats, **options),
        )
        rows.append([name, *rates])
    print_table(["Weights", "Level", "Power at 2160 events"], rows)


if __name__ == "__main__":
    run(__doc__, fitted, yields)
