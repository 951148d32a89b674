"""--permute bins."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.nulls.bins import assign_bins, bin_size
from tests.support import brute_force_mmd, plan_of, warning

QUICK = {"permute": "bins", "landmarks": 16, "pool": 200}


@given(st.integers(2, 200_000), st.integers(64, 1000), st.floats(0, 1))
def test_bins_have_one_size_and_any_range_is_a_slice(rows, count, where):
    size, cut = max(rows // count, 1), round(where * rows)
    whole = assign_bins(0, 1, rows, size, 0, rows)
    pieces = [assign_bins(0, 1, rows, size, *span) for span in ((0, cut), (cut, rows))]
    assert (np.concatenate(pieces) == whole).all()
    sizes = np.bincount(whole, minlength=rows // size + 1).tolist()
    assert sizes == [size] * (rows // size) + [rows % size]


def test_the_partition_is_random_across_blocks():
    bins = assign_bins(0, 0, 200_000, 2000, 0, 200_000)
    table = np.histogram2d(bins, np.arange(200_000), (100, 20))[0]
    assert 1e-3 < stats.chi2_contingency(table).pvalue < 1 - 1e-3


def test_the_statistic_is_that_of_rows(rng):
    table = {"a": rng.normal(size=150_001), "k": rng.random(150_001) < 0.3}
    rows, bins = (two_sample_test(table, split_by="k", permute=way) for way in ("rows", "bins"))
    assert bins.statistic == pytest.approx(rows.statistic, rel=1e-4)
    assert (bins.permute, rows.bins) == ("bins", None)
    assert 1000 < bins.bins < 1050
    assert stats.ks_2samp(rows.null_distribution, bins.null_distribution).pvalue > 1e-3


def test_permuted_statistics_are_those_of_relabelled_bins(rng, monkeypatch):
    monkeypatch.setattr("nysmmd_cli.passes.nulls.bins.bin_size", lambda *_: 3)
    x, y = rng.normal(size=(7, 2)), rng.normal(size=(11, 2))
    result = two_sample_test(x, y, permute="bins", permutations=999)
    pooled = np.vstack([x, y])
    bins = np.concatenate([assign_bins(0, 0, 7, 3, 0, 7), 3 + assign_bins(0, 1, 11, 3, 0, 11)])
    splits = [np.isin(bins, (*chosen, 2)) for chosen in combinations((0, 1, 3, 4, 5), 2)]
    exact = np.array([brute_force_mmd(pooled[s], pooled[~s], result.bandwidth) for s in splits])
    gaps = np.abs(result.null_distribution[:, None] - exact)
    assert gaps.min(axis=1).max() < 1e-5
    assert stats.chisquare(np.bincount(gaps.argmin(axis=1), minlength=10)).pvalue > 1e-3


def test_very_unequal_sizes_fall_back_to_rows_and_say_so(rng):
    assert bin_size(10**9, 10**8, 199) is not None
    result = two_sample_test(rng.normal(size=20_000), rng.normal(size=50), **QUICK)
    assert result.permute == "rows"
    assert "too unequal" in warning(result, "rows_in_place_of_bins")


def test_many_permutations_use_fewer_bins(rng):
    plan = plan_of(*rng.normal(size=(2, 20_000)), permutations=3_500_000, **QUICK)
    assert sum(plan.job.resampling.bins) == 256
