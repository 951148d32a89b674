"""The problems of the power studies. Each draws one pair of samples."""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from nysmmd_cli import two_sample_test
from nysmmd_cli.support.cpus import available_cpus

Rng = np.random.Generator
Pair = tuple[np.ndarray, np.ndarray]


def correlated(rng: Rng, rho: float, rows: int = 2500) -> Pair:
    """The paper's three Gaussians, with correlation 0.5 in X and `rho` in Y."""
    x, y = (rng.multivariate_normal(np.zeros(3), np.eye(3) * (1 - r) + r, rows) for r in (0.5, rho))
    return x, y


def shifted(rng: Rng, shift: float, columns: int, rows: int) -> Pair:
    x, y = rng.normal(size=(2, rows, columns))
    y[:, 0] += shift
    return x, y


def blobs(rng: Rng, rows: int = 1500) -> Pair:
    corners = np.array([[20, 20], [20, -20], [-20, 20], [-20, -20]])
    which = rng.integers(4, size=(2, rows))
    noise = rng.normal(size=(2, rows, 2))
    noise[1, which[1] == 0] *= 1.3
    x, y = corners[which] + noise
    return x, y


def perturbed_uniform(rng: Rng, columns: int, amplitude: float, rows: int = 1500) -> Pair:
    """In each half of each axis, a bump and then a dip; each cell of that grid has a sign."""
    signs = rng.choice([-1, 1], size=(2,) * columns)
    points = rng.random((4 * rows, columns))
    quarter, within = np.divmod(4 * points, 1)
    bumps = np.exp(1 - 1 / np.maximum(1 - (2 * within - 1) ** 2, 1e-9)) * (1 - 2 * (quarter % 2))
    density = 1 + amplitude * signs[tuple((quarter // 2).astype(int).T)] * bumps.prod(axis=1)
    kept = points[rng.random(len(points)) * (1 + amplitude) < density]
    return rng.random((rows, columns)), kept[:rows]


def exponential(rng: Rng, events: int, position: float) -> Pair:
    bump = rng.normal(position, 0.16, rng.poisson(events))
    return rng.exponential(size=200_000), np.append(rng.exponential(size=rng.poisson(2000)), bump)


@cache
def classes(path: str, features: int, labels: str | None = None) -> Pair:
    """The background and signal rows of a HIGGS or SUSY table.

    The label is in the file `labels`, or in a last column under a header, or in the first column.
    """
    import pyarrow as pa
    import pyarrow.csv

    def read(name: str) -> tuple[np.ndarray, bool]:
        with pa.input_stream(name) as file:
            named = b"label" in file.read(4096).splitlines()[0]
        options = pyarrow.csv.ReadOptions(skip_rows=int(named), autogenerate_column_names=True)
        batches = pyarrow.csv.open_csv(name, options, convert_options=as_floats)
        return np.concatenate([np.column_stack(list(batch)) for batch in batches]), named

    types = {f"f{index}": pa.float32() for index in range(64)}
    as_floats = pyarrow.csv.ConvertOptions(column_types=types)
    table, named = read(path)
    if labels:
        is_signal = read(labels)[0][:, 0] > 0
    else:
        is_signal, table = (table[:, -1] > 0, table) if named else (table[:, 0] > 0, table[:, 1:])
    return table[~is_signal, :features], table[is_signal, :features]


def mixture(rng: Rng, source: tuple[Any, ...], mix: float, rows: int) -> Pair:
    background, signal = classes(*source)
    from_signal = round(mix * rows)
    plain = background[rng.choice(len(background), 2 * rows - from_signal, replace=False)]
    extra = signal[rng.choice(len(signal), from_signal, replace=False)]
    return plain[:rows], np.vstack([plain[rows:], extra])


def p_value(draw: Callable[[Rng], Any], options: dict[str, Any], seed: int) -> float:
    x, y, *own = draw(np.random.default_rng([seed, 1]))
    return two_sample_test(x, y, seed=seed, threads=1, **options, **(own[0] if own else {})).p_value


def repeated(trial: Callable[[int], Any], repeats: int) -> np.ndarray:
    """The trial's outcome for seeds 0, 1, ..., in one single-threaded process per CPU."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(available_cpus()) as pool:
        return np.array(list(pool.map(trial, range(repeats), chunksize=5)))


def existing(path: str) -> str:
    if not Path(path).exists():
        raise ValueError(path)
    return path
