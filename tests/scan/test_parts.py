"""The scan's cells, its deviances, and normal scores."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nysmmd_cli.stats.basics.normal_scores import NormalScores
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.cells.edges import column_edges
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.permuted import Relabelled
from nysmmd_cli.stats.scan.views.single.shift import shift_directions


def even(values):
    return np.full(len(values), 1 / len(values))


@given(st.lists(st.floats(-1e9, 1e9, width=32), min_size=2, max_size=60), st.floats(0, 1e12))
def test_edges_part_every_two_values_of_a_small_pool(values, reach):
    edges = column_edges(np.array(values), even(values), min(values), max(values) + reach)
    assert (np.diff(edges) > 0).all()
    assert (np.diff(np.searchsorted(edges, np.unique(values), "right")) > 0).all()


def test_deviances_are_the_likelihood_ratio_of_the_counts():
    cells = np.array([[5, 995], [0, 1000], [2, 998], [9, 991]])
    contrast = Relabelled(np.array([[0, 0, 0, 1]], bool), cells.sum(axis=1), 1000)
    found = contrast.deviances(cells, Candidates.along(2, np.array([[0, 1]])))
    oracle = stats.chi2_contingency([[7, 2993], [9, 991]], False, "log-likelihood")
    assert found[0, 0] == pytest.approx(oracle.statistic, rel=2e-3)


def test_the_statistic_for_an_offset_follows_the_slope_of_the_density(rng):
    values = rng.choice([-3, 3], 40_000) + rng.normal(size=40_000)
    edges = column_edges(values, even(values), values.min(), values.max())
    cells = np.searchsorted(edges, values, "right")
    masses = np.bincount(cells) / len(values)
    directions = shift_directions(Histogram(np.eye(len(masses)), masses, edges, len(values)))
    best = values - 3 * np.tanh(3 * values)
    assert np.corrcoef(directions[cells, 0], best)[0, 1] > 0.85


def test_normal_scores_are_those_of_the_mid_ranks_and_go_on_rising(rng):
    values = np.append(rng.lognormal(size=5000), np.full(500, -999.0))
    scores = NormalScores.fit(values, even(values), np.ptp(values))
    expected = stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))
    assert scores(values) == pytest.approx(expected, abs=0.025)
    assert (np.diff(scores(np.array([-1e9, -1e3, -999, values.max(), 1e3, 1e100]))) > 0).all()
