"""Runs of muons that drift as good runs do, and faults to put into one."""

from collections.abc import Callable

import numpy as np

from benchmarks.levels.study import Rng, generator
from nysmmd_cli import monitor

Table = dict[str, np.ndarray]


def good_run(rng: Rng, rows: int) -> Table:
    """The beam spot and the pile-up change from run to run, and the momentum scale a little."""
    beam, pileup, scale = rng.normal(0, 0.3), rng.lognormal(1, 0.2), rng.normal(1, 0.002)
    phi = rng.uniform(-np.pi, np.pi, rows)
    return {
        "pt": scale * (20 + rng.exponential(30, rows)),
        "eta": rng.normal(0, 1.2, rows),
        "phi": phi,
        "dxy": rng.normal(beam * np.sin(phi)),
        "iso": rng.gamma(pileup, 1, rows),
    }


def joined(runs: list[Table]) -> Table:
    numbers = np.repeat(np.arange(len(runs)), [len(run["pt"]) for run in runs])
    return {name: np.concatenate([run[name] for run in runs]) for name in runs[0]} | {
        "run": numbers
    }


def _dead_sector(run: Table, rng: Rng) -> Table:
    is_lost = (run["eta"] > 0) & (run["phi"] > 0) & (run["phi"] < 1.5)
    return {name: column[~is_lost] for name, column in run.items()}


def _hot_strip(run: Table, rng: Rng) -> Table:
    rows = len(run["phi"])
    return run | {"phi": np.where(rng.random(rows) < 0.05, rng.normal(1, 0.02, rows), run["phi"])}


FAULTS: dict[str, Callable[[Table, Rng], Table]] = {
    "none": lambda run, rng: run,
    "dead-sector": _dead_sector,
    "scale": lambda run, rng: run | {"pt": 1.1 * run["pt"]},
    "hot-strip": _hot_strip,
}


def is_flagged(seed: int, fault: str) -> bool:
    rng = generator(seed)
    reference = joined([good_run(rng, rng.integers(2500, 7500)) for _ in range(20)])
    new = joined([FAULTS[fault](good_run(rng, 5000), rng)])
    return monitor(reference, new, run_by="run", seed=seed, threads=1).reject
