"""The sums of runs, their scores and their p-values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nysmmd_cli.passes.monitor.count import Counts
from nysmmd_cli.stats.monitor.drift import Runs, counted_z, smooth_z
from nysmmd_cli.stats.monitor.p_values import WorstScore, holm
from nysmmd_cli.stats.monitor.sums import Grid

ROWS = np.random.default_rng(0).normal(size=(60, 2))
GRID = Grid.fit(ROWS, np.full(60, 1 / 60), ROWS.min(axis=0), ROWS.max(axis=0))


def test_with_one_good_run_a_count_has_its_likelihood_ratio():
    (_, z), _ = counted_z(np.array([[40.0], [30]]), Runs(np.array([40_000, 10_000]), 1))
    table = [[40, 39_960], [30, 9970]]
    deviance = stats.chi2_contingency(table, False, "log-likelihood").statistic
    assert z == pytest.approx(deviance**0.5, rel=2e-3)


def test_where_drift_is_all_a_new_mean_has_its_prediction_interval(rng):
    means, sizes = np.append(rng.normal(size=200), 3), np.full(201, 1e8)
    z = smooth_z((means * sizes)[:, None], Runs(sizes, 200))[-1]
    t = (3 - means[:-1].mean()) / means[:-1].std(ddof=1) / (1 + 1 / 200) ** 0.5
    assert z == pytest.approx(stats.norm.isf(2 * stats.t.sf(abs(t), 199)), abs=0.1)


def test_the_good_runs_worst_scores_raise_a_p_value_and_never_lower_it():
    worst = stats.gumbel_r.ppf((np.arange(4000) + 0.5) / 4000, 3, 0.5)
    width = 0.5 * (1 + (1.6 / 4000) ** 0.5)  # and a standard error
    expected = stats.gumbel_r.sf(5, np.median(worst) - width * stats.gumbel_r.median(), width)
    assert WorstScore.among(worst, 1).p_value(5) == pytest.approx(expected, rel=2e-3)
    assert WorstScore.among(worst - 9, 50).p_value(3) == pytest.approx(50 * stats.norm.sf(3))
    assert WorstScore.among(worst[::400], 1).p_value(5) > stats.gumbel_r.sf(5, 3, 0.5)


def test_holm():
    assert holm(np.array([0.04, 0.01, 0.5, 0.03])) == pytest.approx([0.09, 0.04, 0.5, 0.09])


@given(st.lists(st.integers(0, 2), min_size=60, max_size=60), st.integers(1, 59))
def test_the_sums_of_pieces_add_up_to_those_of_each_run(runs, cut):
    runs, weights, counts = np.array(runs), np.linspace(1, 2, 60), Counts()
    for part in (slice(cut), slice(cut, None)):
        sums = GRID.sums(ROWS[part], weights[part], runs[part], 3)
        counts.add(Counts({run: sums[[run]] for run in range(3)}))
    for run, found in counts.runs.items():
        own, edges = runs == run, [-np.inf, *GRID.layout.edges[0], np.inf]
        histogram, _ = np.histogram(ROWS[own, 0], edges, weights=weights[own])
        assert found.cells[0, GRID.layout.spans[0]] == pytest.approx(histogram, abs=1e-5)
        assert found.values[0] == pytest.approx(weights[own] @ (ROWS[own] - GRID.centre))
        assert found.rows[0] == own.sum()
