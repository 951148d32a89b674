"""The scan compares a column at the coarser of its two precisions."""

import json

import numpy as np
import pytest
from scipy import stats

from benchmarks.levels.stored import STORAGES
from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.precision.lattices import BITS, DECIMALS, DIGITS, Lattice, lattice_of
from nysmmd_cli.stats.precision.rounding import mismatch_of
from tests.support import assert_same_result, warning, write_parquet

QUICK = {"scan": True, "landmarks": 4, "permutations": 39, "threads": 1}


def printed(values, form):
    return np.array([float(format(value, form)) for value in values])


@pytest.mark.parametrize("dtype", ["f8", "f4"])
@pytest.mark.parametrize(
    ("store", "expected"),
    [
        (lambda v: v, None),
        (lambda v: printed(v, ".2f"), Lattice(DECIMALS, 2)),
        (lambda v: np.round(v * 1000, -1), Lattice(DECIMALS, -1)),
        (lambda v: printed(v, ".4g"), Lattice(DIGITS, 4)),
        (lambda v: v.astype(np.float16), Lattice(BITS, 10)),
    ],
)
def test_the_lattice_is_that_of_the_storage(rng, store, expected, dtype):
    values = store(rng.lognormal(0, 1.5, 1000)).astype(dtype).astype(float)
    assert lattice_of(np.unique(values)) == expected


def test_rounding_twice_gives_the_shares_of_rounding_once(rng):
    x, y = rng.uniform(0, 10, (2, 100_000))
    x, y = x.round(2), y.round(1)
    rounding = mismatch_of(x[:4000], y[:4000], 0).rounding
    again = rounding(x, np.zeros(len(x), bool), np.arange(len(x), dtype=np.uint64))
    assert np.abs(again - x).max() < 0.0501
    counts = np.bincount(np.rint(10 * again).astype(int))
    assert stats.chisquare(counts, np.r_[500, np.full(99, 1000), 500]).pvalue > 1e-3


@pytest.mark.parametrize("where", [None, "c0 > 25"])
@pytest.mark.parametrize("storage", STORAGES)
def test_the_very_same_rows_agree_however_they_are_stored(rng, storage, where):
    rows = np.column_stack([20 + rng.exponential(5, 8000), rng.choice([0.000511, 0.10566], 8000)])
    stored = rows.copy()
    column = 1 if storage == "float32" else 0
    stored[:, column] = STORAGES[storage](rows[:, column])
    result = two_sample_test(rows, stored, where=where, **QUICK)
    assert (result.p_value, result.n_x) == (1, result.n_y)
    assert "the coarser precision" in warning(result, "precision_differs")


def test_a_shift_of_a_few_steps_is_still_found(rng):
    x, y = rng.normal(size=(2, 5000))
    result = two_sample_test(x, (y + 0.2).round(1), **QUICK)
    assert "of c0, higher in Y" in result.findings[0]["description"]
    assert "c0: float64 in X and 1 decimal in Y" in warning(result, "precision_differs")


def test_a_coarse_step_is_left_as_a_difference(rng):
    x, y = rng.poisson(3, (2, 2000))
    result = two_sample_test(x, y + rng.normal(0, 0.1, 2000), **QUICK)
    assert result.reject
    assert "whole numbers in X" in warning(result, "precision_differs")
    assert "too coarse" in warning(result, "precision_differs")


@pytest.mark.parametrize("rows", [5, 50, 3000])
def test_samples_stored_alike_are_left_alone(rng, rows):
    for store in (lambda v: v, np.rint, lambda v: v.round(1), lambda v: v.astype("f4"), np.sign):
        x, y = (store(rng.normal(3, 4, size)).astype(float) for size in (rows, 3000))
        assert mismatch_of(x, y, 0) is None


def test_a_split_table_and_shards_round_alike(cli, rng):
    values = np.append(rng.normal(size=900).round(2), rng.normal(size=900).round(1))
    write_parquet("t", {"a": values, "k": np.repeat([0, 1], 900)})
    command = ["t", "--split-by", "k", "--scan", "--where", "a > -1", "--permutations", 39]
    expected = json.loads(cli("test", *command, "--json").stdout)
    cli("plan", *command, "--shards", 2, "--work-dir", "d")
    for shard in range(2):
        cli("accumulate", "d", "--shard", shard)
    assert_same_result(json.loads(cli("combine", "d", "--json").stdout), expected)
    assert expected["column_p_values"]["a"] > 0.025


@pytest.mark.parametrize("form", ["g", ".3f", ".3g"])
def test_a_column_of_few_levels_is_rounded_too(rng, form):
    x = rng.choice([0, 1.0865380764007568, 2.1730761528015137], 300)  # a b-tag of the HIGGS data
    y = printed(x, form)
    rounding, rows = mismatch_of(x, y, 0).rounding, np.arange(len(x), dtype=np.uint64)
    is_y = np.ones(len(x), bool)
    assert (rounding(x, ~is_y, rows) == rounding(y, is_y, rows)).all()


@pytest.mark.parametrize("levels", [[0, 1.1, 2.2, 2.213], [0, 1.1, 2.313]])
def test_a_new_or_moved_level_is_not_taken_for_rounding(rng, levels):
    assert mismatch_of(rng.choice(levels, 300), rng.choice([0, 1.1, 2.2], 300), 0) is None
