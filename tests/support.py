"""Oracles that share no code with the product, and helpers for simulations and files."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from nysmmd_cli import NysmmdError
from nysmmd_cli.config.settings import Settings
from nysmmd_cli.inputs.files.locate import locate
from nysmmd_cli.inputs.files.scratch import temporary_scratch
from nysmmd_cli.inputs.prepare import prepare
from nysmmd_cli.inputs.rows.selection import read_rows
from nysmmd_cli.passes.plan import make_plan
from nysmmd_cli.runners.journal import Journal
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.runners.two_passes import first_pass
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.threads import Threads

ROOT = Path(__file__).parent.parent
BKG, SIG = ROOT / "sample_data/bkg.parquet", ROOT / "sample_data/sig.parquet"
NYSMMD = [sys.executable, "-m", "nysmmd_cli"]

KERNELS = {
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "laplace": lambda u: np.exp(-u),
    "matern32": lambda u: (1 + 3**0.5 * u) * np.exp(-(3**0.5) * u),
    "matern52": lambda u: (1 + 5**0.5 * u + 5 * u**2 / 3) * np.exp(-(5**0.5) * u),
}


def gram(first, second, bandwidth, kernel="gaussian"):
    return KERNELS[kernel](cdist(first, second) / bandwidth)


def standardised(x, y, scale="standard"):
    pooled = np.vstack([x, y])
    return (pooled - pooled.mean(axis=0)) / (pooled.std(axis=0) if scale == "standard" else 1)


def brute_force_mmd(x, y, bandwidth, kernel="gaussian", scale="standard", weights=None):
    a, b = weights or (np.ones(len(x)), np.ones(len(y)))
    signed = np.concatenate([a / a.sum(), -b / b.sum()])
    points = standardised(x, y, scale)
    return np.sqrt(signed @ gram(points, points, bandwidth, kernel) @ signed)


def assert_rate(count, repeats, expected):
    low, high = stats.binom.interval(0.999, repeats, expected)
    assert low <= count <= high, f"{count} of {repeats}, where the rate should be {expected}"


def assert_same_result(first, second, tolerance=1e-4):
    first, second = (r if isinstance(r, dict) else r.to_dict() for r in (first, second))
    for key in ("p_value", "n_x", "n_y", "decision", "landmarks"):
        assert first[key] == second[key], key
    slack = 1e-3 if first["statistic_kind"] == "max_z" else 0
    for key in ("statistic", "threshold"):
        assert first[key] == pytest.approx(second[key], rel=tolerance, abs=slack), key


def _inputs(samples, settings, scratch):
    return prepare(locate(samples, settings, (), scratch), settings, scratch, Threads(Progress()))[
        0
    ]


def plan_of(*samples, **options):
    settings = Settings(**options)
    with temporary_scratch() as scratch:
        inputs, runner = _inputs(samples, settings, scratch), Runner(Threads(Progress()))
        surveyed = first_pass(inputs, settings.seed, settings.pool_size, runner, Journal())
        return make_plan(*surveyed, settings, map)


def read(sample, **options):
    """The usable rows of a sample as the passes see them: {column: values}."""
    with temporary_scratch() as scratch:
        inputs = _inputs([sample], Settings(**options), scratch)
        names = inputs.selection.columns
        batches = [np.empty((0, len(names)))]
        for number, start, stop in inputs.partitions:
            rows = read_rows(inputs.sources[number], inputs.selection, start, stop)
            batches += [batch.values for batch in rows]
    return dict(zip(names, np.concatenate(batches).T.tolist(), strict=True))


def refusal(function, *arguments, **options):
    with pytest.raises(NysmmdError) as caught:
        function(*arguments, **options)
    return str(caught.value)


def write_parquet(path, columns, **options):
    if isinstance(columns, np.ndarray):
        columns = {f"c{index}": column for index, column in enumerate(columns.T)}
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path, **options)
    return str(path)


def warning(result, code):
    return " ".join(notice["message"] for notice in result.warnings if notice["code"] == code)
