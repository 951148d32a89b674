"""The level is exact if every labelling of the rows is scored by one function that knows no label.

So the rows stay put here, and only their labels move.
"""

from itertools import combinations

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.passes import survey
from nysmmd_cli.stats.basics.streams import keys_in_files
from nysmmd_cli.stats.nulls.labels import permuted_labels

# A pool that is smaller than the table, and few landmarks of a narrow kernel, make the statistic
# depend as much as can be on which rows were chosen.
FEW = {"landmarks": 3, "pool": 5}
TINY_TESTS = {
    "akrls": FEW | {"bandwidth": 0.7},
    "uniform": FEW | {"sampler": "uniform"},
    "normal scores": FEW | {"scale": "quantile", "kernel": "laplace"},
    "fourier": FEW | {"method": "rff"},
    "exact": {"method": "exact", "kernel": "matern32"},
    "adaptive": FEW | {"adaptive": True},
}


@pytest.fixture(autouse=True)
def keys_stay_with_their_rows(monkeypatch):
    """Each sample draws the keys of its pool from a stream of its own. One stream has the same
    law, and gives every labelling the same pool, as the lemma on the level supposes."""
    monkeypatch.setattr(survey, "keys_in_files", lambda seed, _, *at: keys_in_files(seed, 0, *at))


def labelled(rows, is_x, **options):
    table = {f"c{index}": column for index, column in enumerate(rows.T)}
    return two_sample_test(table | {"k": ~is_x}, split_by="k", threads=1, **options)


def every_labelling(rows, n_x):
    return [np.isin(range(rows), chosen) for chosen in combinations(range(rows), n_x)]


def drawn_labellings(rows, n_x):
    """Those that the default seed draws, when X is the smaller sample."""
    return permuted_labels(0, 0, 199, rows=rows, marked=n_x, start=0, stop=rows).astype(bool)


def close_to(expected):
    """The slack is for z-scores near zero."""
    return pytest.approx(expected, rel=2e-4, abs=1e-5 + 1e-3 * (np.min(expected) < 0))


@pytest.mark.parametrize("name", TINY_TESTS)
def test_each_permuted_statistic_is_the_observed_one_of_its_labelling(rng, name):
    rows, labellings = rng.normal(size=(6, 2)), every_labelling(6, 2)
    results = [labelled(rows, is_x, **TINY_TESTS[name]) for is_x in labellings]
    observed = {tuple(is_x): r.statistic for is_x, r in zip(labellings, results, strict=True)}
    expected = np.array([observed[tuple(is_x)] for is_x in drawn_labellings(6, 2)])
    assert len(np.unique(expected.round(4))) > 10
    for result in results:
        assert result.bandwidth == pytest.approx(results[0].bandwidth, rel=1e-12)
        assert result.null_distribution == close_to(expected)
        # What is within rounding of a tie may count as one.
        least, most = (1 + np.sum(expected >= result.statistic - slack) for slack in (0, 2e-3))
        assert least <= round(200 * result.p_value) <= most


@pytest.mark.parametrize("name", ["akrls", "fourier", "adaptive"])
def test_bins_of_one_row_draw_every_labelling_and_no_other(rng, name):
    rows, options = rng.normal(size=(6, 2)), TINY_TESTS[name] | {"permute": "bins"}
    results = [labelled(rows, is_x, **options) for is_x in every_labelling(6, 2)]
    observed = np.array([result.statistic for result in results])
    for result in results:
        assert result.bins == 6
        gaps = np.abs(result.null_distribution[:, None] - observed)
        assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < 1e-3


@pytest.mark.parametrize(
    "options", [{}, {"adaptive": True}, {"method": "rff"}, {"scale": "quantile"}], ids=str
)
@pytest.mark.usefixtures("each_loop")
def test_swapping_the_observed_labelling_with_a_drawn_one_swaps_their_scores(rng, options):
    """Over several blocks of sorted rows, where float32 rounds the observed labelling worst."""
    rows = rng.normal(size=(9000, 2))
    rows = np.vstack([part[np.argsort(part[:, 0])] for part in np.split(rows, [3000])])
    options = options | {"landmarks": 24, "pool": 300}
    first = labelled(rows, np.arange(9000) < 3000, **options)
    swapped = labelled(rows, drawn_labellings(9000, 3000)[7], **options)
    assert swapped.bandwidth == pytest.approx(first.bandwidth, rel=1e-12)
    assert swapped.null_distribution == close_to(first.null_distribution)
    assert swapped.statistic == pytest.approx(first.null_distribution[7], rel=2e-4, abs=1e-6)


@pytest.mark.parametrize("name", TINY_TESTS)
def test_which_sample_is_called_x_changes_nothing(rng, name):
    rows, is_x = rng.normal(size=(40, 2)), rng.permutation(40) < 13
    first, mirrored = (labelled(rows, marks, **TINY_TESTS[name]) for marks in (is_x, ~is_x))
    assert (mirrored.n_x, mirrored.p_value) == (27, first.p_value)
    assert mirrored.statistic == close_to(first.statistic)
    assert mirrored.null_distribution == close_to(first.null_distribution)
