"""The permutations are exact, whatever the range of rows that asks for them."""

import math
import os
from unittest import mock

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.native.subsets import random_subsets
from nysmmd_cli.stats.nulls import blocks as counts
from nysmmd_cli.stats.nulls.labels import BLOCK_ROWS, permuted_labels


@given(st.integers(2, 3 * BLOCK_ROWS), st.floats(0, 1), st.floats(0, 1), st.integers(0, 9))
def test_labels_have_the_right_count_and_any_range_is_a_slice(rows, share, where, seed):
    marked, cut = round(share * rows), min(max(round(where * rows), 1), rows - 1)
    whole, left, right = (
        permuted_labels(seed, 0, 7, rows=rows, marked=marked, start=start, stop=stop)
        for start, stop in ((0, rows), (0, cut), (cut, rows))
    )
    assert (whole.sum(axis=1) == marked).all()
    assert (np.hstack([left, right]) == whole).all()


@pytest.mark.parametrize(("width", "count"), [(8, 4), (8, 6), (9, 2), (40, 1), (30, 28)])
def test_every_subset_is_equally_likely(rng, width, count):
    subsets = random_subsets(rng, np.full(30_000, count), width)
    _, seen = np.unique(subsets @ 2 ** np.arange(width), return_counts=True)
    assert len(seen) == math.comb(width, count)
    assert stats.chisquare(seen).pvalue > 1e-3


def assert_hypergeometric(drawn, total, marked, window):
    mean = window * marked / total
    deviation = np.sqrt(mean * (1 - marked / total) * (total - window) / (total - 1))
    scores = (drawn - mean) / deviation
    assert abs(scores.mean()) < 3.5 / np.sqrt(len(drawn))
    assert abs(scores.var() - 1) < 3.5 * np.sqrt(2 / len(drawn))


@pytest.mark.parametrize("marked", [500, 7000])
def test_labels_move_between_blocks(marked):
    """Shuffling within each chunk would leave every block's count as it was."""
    rows = 3 * BLOCK_ROWS + 1000
    labels = np.vstack(
        [permuted_labels(0, g, 256, rows=rows, marked=marked, start=0, stop=rows) for g in range(8)]
    )
    for start, stop in ((0, BLOCK_ROWS), (3000, 9000), (3 * BLOCK_ROWS, rows), (0, 100)):
        assert_hypergeometric(labels[:, start:stop].sum(axis=1), rows, marked, stop - start)


def test_the_sampler_for_huge_counts_is_exact(rng, monkeypatch):
    monkeypatch.setattr(counts, "NUMPY_LIMIT", 2)
    for left, right, drawn in ((5, 9, 6), (12, 3, 10), (4, 4, 8), (4, 4, 0)):
        sample = counts.hypergeometric(rng, left, right, np.full(20_000, drawn))
        expected = stats.hypergeom.pmf(range(left + 1), left + right, left, drawn)
        assert np.bincount(sample, minlength=left + 1) / 20_000 == pytest.approx(
            expected, abs=0.012
        )


def test_counts_stay_exact_past_a_billion_rows(rng):
    total, marked = 10**10, 4 * 10**9
    drawn = counts.hypergeometric(rng, 3 * 10**9, 7 * 10**9, np.full(5000, marked))
    assert_hypergeometric(drawn, total, marked, 3 * 10**9)

    start = 7_777_777_777
    labels = permuted_labels(0, 0, 256, rows=total, marked=marked, start=start, stop=start + 9000)
    assert_hypergeometric(labels.sum(axis=1), total, marked, 9000)

    colors = np.full(1000, 10**7)
    shares = counts.multivariate_hypergeometric(rng, colors, marked)
    assert shares.sum() == marked
    assert_hypergeometric(shares, total, marked, 10**7)


def test_blocks_and_groups_are_drawn_independently():
    rows = 3 * BLOCK_ROWS
    groups = [
        permuted_labels(0, group, 50, rows=rows, marked=rows // 2, start=0, stop=rows)
        for group in (0, 1)
    ]
    blocks = [block.ravel() for labels in groups for block in np.split(labels, 3, axis=1)]
    correlations = np.corrcoef(blocks)[np.triu_indices(len(blocks), 1)]
    assert np.abs(correlations).max() < 5 / np.sqrt(50 * BLOCK_ROWS)


@given(st.integers(1, 700), st.lists(st.floats(0, 1), min_size=1, max_size=9), st.integers(0, 99))
@example(700, [0.2] * 500, 0)  # a few of so many begin with too many marks
def test_the_compiled_subsets_are_those_of_numpy(width, shares, seed):
    counts, found = np.rint(width * np.array(shares)).astype(int), []
    for form in ("numpy", compiled.available()[-1]):
        with mock.patch.dict(os.environ, NYSMMD_LOOP=form):
            subsets = random_subsets(rng := np.random.default_rng(seed), counts, width)
        found.append((subsets.tolist(), rng.integers(2**31, dtype=np.int32)))
        assert np.array_equal(subsets.sum(axis=1), counts)
    assert found[0] == found[1]
