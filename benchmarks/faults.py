"""Twelve faults of the kind that physicists bring, and a published benchmark of thirty more."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks import problems
from benchmarks.problems import Pair, Rng

ROWS = 2500
Draw = Callable[[Rng], Pair]


@cache
def table(path: str, names: int = 1) -> np.ndarray:
    return np.loadtxt(path, delimiter=",", skiprows=names)


def _spoilt(
    rng: Rng, source: tuple, spoil: Callable[[np.ndarray, Rng, np.ndarray], np.ndarray]
) -> Pair:
    """Both samples come from some columns of one file, and Y's are then spoilt."""
    path, first, stop = source
    whole = table(path)[:, first:stop]
    x, y, _ = np.split(rng.permutation(whole), [ROWS, 2 * ROWS + ROWS // 10])
    return x, spoil(y, rng, whole)[:ROWS]


def _scaled(y: np.ndarray, rng: Rng, _: np.ndarray, factor: float, smear: float = 0) -> np.ndarray:
    y[:, 0] *= rng.normal(factor, smear, len(y))
    return y


def _bump(y: np.ndarray, rng: Rng, _: np.ndarray) -> np.ndarray:
    y[:50, 25] = rng.normal(1.8, 0.04, 50)
    return y


def _dead_patch(y: np.ndarray, *_: object) -> np.ndarray:
    return y[((y[:, 1:3] <= 0) | (y[:, 1:3] >= [0.8, 0.5])).any(axis=1)]


def _shuffled(y: np.ndarray, rng: Rng, _: np.ndarray) -> np.ndarray:
    rng.shuffle(y[: ROWS // 10, 26])
    return y


def _lost_tail(y: np.ndarray, _: Rng, whole: np.ndarray) -> np.ndarray:
    return y[y[:, 3] < np.percentile(whole[:, 3], 99)]


def _pulsars(rng: Rng, path: str) -> Pair:
    rows = rng.permutation(table(path))
    noise, pulsars = (rows[rows[:, -1] == label, :-1] for label in (0, 1))
    return noise[:ROWS], np.vstack([pulsars[: ROWS // 100], noise[ROWS:]])[:ROWS]


def real(higgs: str | None, susy: tuple, htru2: str | None, zmumu: str | None) -> dict[str, Draw]:
    """Those whose files are given."""

    def spoilt(source: tuple, spoil: Callable, **how: float) -> Draw | None:
        return source[0] and partial(_spoilt, source=source, spoil=partial(spoil, **how))

    def mixed(source: tuple, mix: float) -> Draw | None:
        return source[0] and partial(problems.mixture, source=source, mix=mix, rows=ROWS)

    events, muons = (higgs, 0, 28), (zmumu, 2, None)
    draws = {
        "HIGGS, 20% signal": mixed((higgs, 28), 0.2),
        "SUSY, 5% signal": mixed((susy[0], 8, susy[1]), 0.05),
        "HTRU2, 1% pulsars": htru2 and partial(_pulsars, path=htru2),
        "HIGGS, lepton pT × 1.05": spoilt(events, _scaled, factor=1.05),
        "HIGGS, a bump of 50 rows in m_bb": spoilt(events, _bump),
        "HIGGS, a dead patch in eta and phi": spoilt(events, _dead_patch),
        "HIGGS, m_wbb shuffled in 10% of rows": spoilt(events, _shuffled),
        "HIGGS, the top 1% of missing energy lost": spoilt(events, _lost_tail),
        "Z to muons, pt1 smeared by 10%": spoilt(muons, _scaled, factor=1, smear=0.1),
        "Z to muons, pt1 × 1.02": spoilt(muons, _scaled, factor=1.02),
        "Correlated Gaussians, ρ = 0.57": partial(problems.correlated, rho=0.57),
        "One mean of ten moved by 0.1": partial(problems.shifted, shift=0.1, columns=10, rows=ROWS),
    }
    return {name: draw for name, draw in draws.items() if draw}


# Grossi, Letizia and Torre (arXiv 2409.16336): the least deformation that any of their tests finds.
DEFORMATIONS = ("mean", "variance", "correlation", "power", "noise")
LIMITS = {
    ("mixture", 5): (0.00364, 0.00136, 0.00282, 0.00143, 0.00921),
    ("mixture", 20): (0.00599, 0.00204, 0.00317, 0.00047, 0.01343),
    ("mixture", 100): (0.00774, 0.00217, 0.00559, 0.00084, 0.02563),
    ("Gaussian", 5): (0.08231, 0.02012, 0.00633, 0.00651, 0.13706),
    ("Gaussian", 20): (0.0575, 0.01744, 0.0045, 0.0051, 0.11166),
    ("Gaussian", 100): (0.02946, 0.01059, 0.00627, 0.00303, 0.23754),
}


def refereed(rng: Rng, constants: str, family: str, columns: int, deformation: str) -> Pair:
    """`constants` is JSON: for each number of columns, the mixture's `loc`, `sd` and `p`."""
    mixture = json.loads(Path(constants).read_text())[str(columns)]
    places, widths, shares = (np.array(mixture[key]) for key in ("loc", "sd", "p"))
    shares /= shares.sum()
    if family == "mixture":
        centre, which = shares @ places, rng.choice(len(shares), (2, 10_000), p=shares)
        x, y = rng.normal(places[which], widths[which])
    else:
        covariance = np.cov(places.T, aweights=shares, ddof=0) + np.diag(shares @ widths**2)
        x, y = rng.multivariate_normal(centre := places[0], covariance, (2, 10_000))
    size, direction = LIMITS[family, columns][DEFORMATIONS.index(deformation)], places[0] / 5
    if deformation == "mean":
        y += size * direction
    elif deformation == "variance":
        y += size * (direction + 1) / 2 * (y - centre)
    elif deformation == "correlation":
        few = y[: int(size * len(y))]
        rng.permuted(few, axis=0, out=few)
    elif deformation == "power":
        y *= np.abs(y) ** size
    else:
        y += rng.normal(0, size, y.shape)
    return x, y
