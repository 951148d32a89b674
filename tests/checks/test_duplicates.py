"""Copied rows are warned of, and tables that are only discrete are not."""

import json

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from tests.support import warning, write_parquet

QUICK = {"landmarks": 4, "permutations": 19, "bandwidth": 1, "pool": 5000}
SHAPES = {
    "continuous": lambda rng, n: rng.normal(size=(n, 3)),
    "one column": lambda rng, n: rng.normal(size=(n, 1)),
    "flags first": lambda rng, n: np.c_[rng.random((n, 40)) < 0.5, rng.normal(size=(n, 2))],
    "many counts": lambda rng, n: rng.poisson(5, (n, 20)),
    "three decimals": lambda rng, n: np.round(rng.normal(size=(n, 4)), 3),
}
DISCRETE = {
    "counts": lambda rng, n: rng.poisson(3, (n, 4)),
    "one rounded column": lambda rng, n: np.round(rng.normal(size=(n, 1)), 3),
    "one count twice": lambda rng, n: rng.integers(900, size=(n, 1)) * [1, 2, 3],
    "rows of zeros": lambda rng, n: rng.normal(size=(n, 3)) * (rng.random((n, 1)) < 0.7),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rows", [300, 50_000])
def test_copies(rng, shape, rows):
    x, y = (SHAPES[shape](rng, rows) for _ in "xy")
    assert not two_sample_test(x, y, **QUICK).warnings
    for copied in (np.vstack([y, y]), rng.choice(y, rows)):
        assert warning(two_sample_test(x, copied, **QUICK), "duplicate_rows").startswith("y: about")


@pytest.mark.parametrize("shape", DISCRETE)
@pytest.mark.parametrize("rows", [(300, 300), (20, 3000), (50_000, 1000)])
def test_discrete_tables(rng, shape, rows):
    x, y = (DISCRETE[shape](rng, count) for count in rows)
    assert not warning(two_sample_test(x, y, **QUICK), "duplicate_rows")


def test_samples_that_share_no_value(rng):
    digits = [float(f"{value:.6g}") for value in rng.normal(1.02, 0.02, 8000)]
    for x, y in (
        (digits, rng.normal(4, size=300)),
        (2 * rng.integers(3, size=(2, 900)) + [[0], [1]]),
    ):
        assert not warning(two_sample_test(x, y), "duplicate_rows")


def test_power_warns_of_the_scale_as_test_does(cli, rng):
    path = write_parquet("t", np.vstack([rng.normal(size=(3000, 2)), [1e6, 0]]))
    study = json.loads(cli("power", path, "--size", 50, "--repeats", 2, "--json").stdout)
    assert [notice["code"] for notice in study["warnings"]] == ["outliers_set_scale"]
