"""Pairs of samples. Unless an argument says otherwise, the null is true of each."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.levels.study import Draw, Rng

BACKGROUND = Path(__file__).parents[2] / "sample_data/bkg.parquet"
Law = Callable[[Rng, tuple[int, int]], np.ndarray]

LAWS: dict[str, Law] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "sorted": lambda rng, shape: np.sort(rng.normal(size=shape), axis=0),
    "exponential": lambda rng, shape: rng.exponential(size=shape),
    "lognormal": lambda rng, shape: rng.lognormal(size=shape),
    "rounded": lambda rng, shape: np.round(rng.lognormal(0, 2, shape), 1),
    "poisson": lambda rng, shape: rng.poisson(1, shape),
    "heavy": lambda rng, shape: rng.standard_t(1.5, shape),
    "very heavy": lambda rng, shape: rng.standard_t(0.7, shape),
    "sentinels": lambda rng, shape: np.where(
        rng.random(shape) < 0.05, -999, rng.standard_cauchy(shape)
    ),
}


def alike(law: str, n_x: int, n_y: int, columns: int = 1) -> Draw:
    return lambda rng: [LAWS[law](rng, (rows, columns)) for rows in (n_x, n_y)]


def sorted_rows(rng: Rng, sizes: tuple[int, int], columns: int = 1, shift: float = 0) -> list:
    x, y = (rng.normal(size=(rows, columns)) for rows in sizes)
    return [rows[np.argsort(rows[:, 0])] for rows in (x, y + shift)]


def jets_in_lists(rng: Rng, events: tuple[int, int], weighted: bool = False) -> list:
    """The jets of an event share most of their scale, and some events have none."""
    names = ["x.parquet", "y.parquet"]
    for name, count in zip(names, events, strict=True):
        lengths = rng.poisson(4, count)
        offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        shared = np.repeat(rng.normal(size=count), lengths)
        pt, eta = np.exp(shared + 0.3 * rng.normal(size=len(shared))), rng.normal(size=len(shared))
        table = {"pt": pa.ListArray.from_arrays(offsets, pt)}
        table["eta"] = pa.ListArray.from_arrays(offsets, eta)
        if weighted:
            table["w"] = rng.uniform(0.5, 1.5, count)
        pq.write_table(pa.table(table), name)
    return names


def five_flags_in_twelve(rng: Rng) -> list:
    """So many statistics tie that the level is 1%, unless a coin breaks the ties."""
    return np.split(rng.permutation(np.arange(12) < 5), [4])


def mostly_constant(rng: Rng) -> list:
    """The flag is usually constant in Y."""
    rows = np.column_stack([rng.poisson(1, 330), np.arange(330) < 4])
    return np.split(rng.permutation(rows), [300])


@cache
def _background() -> np.ndarray:
    return np.column_stack(pq.read_table(BACKGROUND, columns=["mass", "met", "n_jets"]).columns)


def sample_events(rng: Rng) -> np.ndarray:
    return rng.permutation(_background())[:400].reshape(2, 200, 3)


def own_reference(rng: Rng) -> tuple:
    x, y = rng.lognormal(size=(2, 100, 3))
    return x, y, {"scale_from": x}


def tilted(rng: Rng, tilt: float, rows: tuple[int, int], shift: float = 0) -> tuple:
    """X's first mean is moved by `tilt`, and its weights move it back."""
    x, y = (rng.normal(size=(count, 3)) for count in rows)
    x[:, 0] += tilt
    y[:, 0] += shift
    return x, y, {"weight_x": np.exp(-tilt * x[:, 0])}


def cancelling(rng: Rng, rows: int = 4000) -> tuple:
    """Two fifths of X are a second population, half of it with weight -1."""
    kind = rng.choice(3, rows, p=[0.6, 0.2, 0.2])
    x = np.where(kind[:, None] == 0, rng.normal(size=(rows, 3)), rng.normal(1, 0.5, (rows, 3)))
    return x, rng.normal(size=(1000, 3)), {"weight_x": np.where(kind == 2, -1, 1)}


def sliced(rng: Rng, factor: float = 1.0, rows: int = 300) -> tuple:
    """A pT⁻⁵ spectrum simulated in five slices of equal size, against data."""
    above = np.array([20.0, 50, 120, 300, 700, 2000]) ** -4
    low, high = np.repeat(above[1:], rows), np.repeat(above[:-1], rows)
    x = np.column_stack([rng.uniform(low, high) ** -0.25, rng.normal(size=5 * rows)])
    pt = factor * rng.uniform(above[-1], above[0], 2 * rows) ** -0.25
    return x, np.column_stack([pt, rng.normal(size=2 * rows)]), {"weight_x": high - low}


def rare_flag(rng: Rng) -> tuple:
    """Y often lacks a flag by chance. The bootstrap alone rejects a third of these."""
    x, y = (rng.random((rows, 2)) < [0.005, 0.002] for rows in (3000, 200))
    return x, y, {"weight_x": rng.lognormal(0, 0.3, 3000)}


def counted(rng: Rng, tilt: float = 0.0, mean: float = 300) -> tuple:
    """A simulation that is worth 300 events, against `mean` of them."""
    x, y = rng.normal(size=rng.poisson(1500)) + tilt, rng.normal(size=rng.poisson(mean))
    return x, y, {"weight_x": 0.2 * np.exp(tilt**2 / 2 - tilt * x)}


SCALE_AND_TILT = """
[scale]
up.define = "pt = pt * 1.06"
down.define = ["pt = pt * 0.94"]
[tilt]
up.weight = "1 + 0.15 * tanh(eta)"
"""
_LUMINOSITY = "[luminosity]\nnormalisation = 0.1\n"
_TILT_OF_THE_YIELD = """
[tilt]
up.weight = "0.2 * exp(0.245 - 0.7 * c0) * (1.2 + 0.2 * tanh(c0))"
down.weight = "0.2 * exp(0.245 - 0.7 * c0) * (0.8 - 0.2 * tanh(c0))"
"""


def _systematics(text: str) -> dict[str, str]:
    Path("s.toml").write_text(text)
    return {"systematics": "s.toml"}


def events(rng: Rng, rows: int, scale: float = 0, tilt: float = 0) -> dict[str, np.ndarray]:
    """About `rows` events, with the nuisances of SCALE_AND_TILT at these pulls."""
    pt, eta = (20 + rng.exponential(30, 2 * rows)) * (1 + 0.06 * scale), rng.normal(size=2 * rows)
    kept = 2 * rng.random(2 * rows) < 1 + 0.15 * tilt * np.tanh(eta)
    return {"pt": pt[kept], "eta": eta[kept]}


def pulled(rng: Rng, pulls: np.ndarray | None = None, simulated: int = 4000) -> tuple:
    """The data's nuisances come from their prior, unless they are given."""
    x, y = (
        events(rng, simulated),
        events(rng, 2000, *(rng.normal(size=2) if pulls is None else pulls)),
    )
    return x, y, _systematics(SCALE_AND_TILT) | {"where": "pt > 25"}


def small_sample_as_variation(rng: Rng) -> tuple:
    pq.write_table(pa.table(events(rng, 1000, tilt=2)), "other")
    x, y = events(rng, 4000), events(rng, 3000, tilt=2 * rng.normal())
    return x, y, _systematics("[generator]\nup.sample = 'other'")


def uncertain_yield(rng: Rng, with_tilt: bool) -> tuple:
    luminosity, tilt = rng.normal(size=2) * [1, 0.2 * with_tilt]
    x, y, options = counted(rng, 0.7, 900 * 1.1**luminosity)
    kept = 3 * rng.random(len(y)) < 1 + tilt * (1 + np.tanh(y))
    return x, y[kept], options | _systematics(_LUMINOSITY + _TILT_OF_THE_YIELD * with_tilt)


def off_by(rng: Rng, share: float = 0.5, factor: float = 1.05, weighted: bool = False) -> list:
    """Y's density is higher by a factor in this share of one column, and lower in the rest."""
    x, y = rng.random((2, 200_000, 2))
    y[:, 0] = np.interp(y[:, 0], [0, share * factor, 1], [0, share, 1])
    return [x, y, {"weight_x": rng.lognormal(0, 0.5, len(x)) if weighted else None}]


def far_bump(rng: Rng, count: int, at: float, width: float) -> list:
    x, y = rng.normal(size=(2, 1_000_000))
    y[:count] = rng.normal(at, width, count)
    return [x, y]
