"""A mass peak 1% wide, under four nuisances of which one moves it by its own width."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.levels.study import Rng

SYSTEMATICS = """
[mass_scale]
up.define = "mass = 1.01 * mass"
down.define = "mass = 0.99 * mass"
[resolution]
up.define = "mass = mass + 0.1 * (mass - true_mass)"
[pt_scale]
up.define = "pt = 1.03 * pt"
down.define = "pt = 0.97 * pt"
[tilt]
up.weight = "1 + 0.1 * tanh(eta)"
"""
OPTIONS = {"columns": "pt,eta,mass", "where": "pt > 25", "systematics": "peaks.toml"}


def events(rng: Rng, rows: int, nuisances: Sequence[float] = (0, 0, 0, 0)) -> dict[str, np.ndarray]:
    mass_scale, resolution, pt_scale, tilt = nuisances
    eta = rng.normal(0, 1.2, 3 * rows)
    eta = eta[2 * rng.random(len(eta)) < 1 + 0.1 * tilt * np.tanh(eta)][:rows]
    true_mass = np.where(rng.random(rows) < 0.4, 91, 60 + rng.exponential(30, rows))
    error = rng.normal(0, 0.01, rows) * true_mass
    return {
        "pt": (20 + rng.exponential(30, rows)) * (1 + 0.03 * pt_scale),
        "eta": eta,
        "mass": (true_mass + error) * (1 + 0.01 * mass_scale) + 0.1 * resolution * error,
        "true_mass": true_mass,
    }


def drawn(
    rng: Rng, truth: Sequence[float] = (), factor: float = 1, bump: float = 0, hole: bool = False
) -> list:
    """After the cut, about 40,000 simulated rows and 10,000 of data, times the factor."""
    Path("peaks.toml").write_text(SYSTEMATICS)
    data = events(rng, round(11_800 * factor), truth or rng.normal(size=4))
    is_signal = rng.random(len(data["pt"])) < bump
    data["mass"][is_signal] = rng.normal(125, 1.25, is_signal.sum())
    is_lost = hole & (np.abs(data["pt"] - 45) < 4) & (np.abs(data["eta"] - 0.5) < 0.15)
    data = {name: column[~is_lost] for name, column in data.items()}
    return [events(rng, round(47_000 * factor)), data, OPTIONS]
