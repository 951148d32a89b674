"""The pool and the landmarks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nysmmd_cli.stats.basics.streams import row_keys
from nysmmd_cli.stats.kernel import landmarks
from nysmmd_cli.stats.kernel.landmarks import akrls_sample, default_landmarks
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from tests.support import assert_rate, gram, plan_of


def akrls_scores(points, *arguments):
    leverage = landmarks._Leverage.fit(points, *arguments, map)
    return leverage.scores(points), leverage.ridge


def test_scores_agree_with_exact_ridge_leverage_scores(rng):
    points = rng.standard_t(5, (1500, 3))
    scores, ridge = akrls_scores(points, 200, "gaussian", 2.0, rng)
    kernel = gram(points, points, 2.0)
    exact = np.diag(np.linalg.solve(kernel + ridge * np.eye(1500), kernel))
    assert exact.max() > 20 * exact.min()
    assert np.all((scores > exact / 4) & (scores < exact * 4))
    assert stats.spearmanr(scores, exact).statistic > 0.95


def test_akrls_finds_a_rare_cluster_that_uniform_sampling_misses():
    found = {"akrls": 0, "uniform": 0}
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x, y = rng.normal(size=(2, 2500, 2))
        y[:5] = rng.normal(12, 0.1, (5, 2))
        for sampler in found:
            plan = plan_of(x, y, sampler=sampler, seed=seed, bandwidth=1.5)
            found[sampler] += (plan.job.resampling.maps[0].landmarks.min(axis=1) > 8).any()
    assert found["akrls"] >= 17
    assert_rate(found["uniform"], 20, 1 - (1 - 128 / 5000) ** 5)


@pytest.mark.parametrize(("columns", "count"), [(1, 3), (3, 70), (14, 200)])
def test_the_bounds_that_spare_most_scores_change_no_draw(rng, monkeypatch, columns, count):
    arguments = (pool := rng.standard_t(5, (4000, columns)), count, "gaussian", columns**0.5)
    found = akrls_sample(*arguments, np.random.default_rng(1))
    monkeypatch.setattr(landmarks._Leverage, "hopefuls", lambda _, points, rows, needed: rows)
    scores, _ = akrls_scores(*arguments, again := np.random.default_rng(1))
    assert np.array_equal(found, np.argsort(again.exponential(size=len(pool)) / scores)[:count])


def test_landmarks_are_drawn_without_replacement(rng):
    chosen = akrls_sample(rng.standard_cauchy((400, 2)), 300, "gaussian", 1.0, rng)
    assert len(set(chosen)) == 300


@pytest.mark.parametrize("sampler", ["akrls", "uniform"])
def test_landmarks_come_from_every_part_of_both_samples(sampler):
    rows = np.linspace(0, 1, 200_000)
    plan = plan_of(rows[:150_000], rows[150_000:], pool=2000, sampler=sampler, scale="none")
    assert stats.kstest(plan.pilot.pool.values[:, 0], "uniform").pvalue > 1e-3
    assert plan.bandwidth == pytest.approx(1 - 0.5**0.5, rel=0.05)
    chosen = plan.job.resampling.maps[0].landmarks + plan.job.scaling.centre
    assert np.histogram(chosen, 8, (0, 1))[0].min() > 20


def test_the_default_number_of_landmarks():
    rows = [4, 5000, 250_000, 250_001, 10**9]
    assert [default_landmarks(n) for n in rows] == [4, 128, 500, 501, 1024]


@given(st.lists(st.integers(0, 60), max_size=4), st.integers(1, 80), st.sampled_from([0, 1e9]))
def test_merged_pieces_equal_the_whole(cuts, size, offset):
    values = np.random.default_rng(0).normal(offset, size=(60, 2))
    places = np.arange(60)
    pool = Pool(row_keys(0, 0, 0, places), values, np.ones(60), places > 20, places)
    pieces = np.split(places, sorted(cuts))

    merged = Pool.merge([Pool.merge([pool.take(piece)], size) for piece in pieces], size)
    assert merged.places.tolist() == np.argsort(pool.keys)[:size].tolist()

    moments = Moments.of(values[:0])
    for piece in pieces:
        moments = moments.merge(Moments.of(values[piece]))
    assert moments.mean == pytest.approx(values.mean(axis=0))
    assert moments.deviation == pytest.approx(values.std(axis=0), rel=1e-6)
    assert (moments.low == values.min(axis=0)).all()


def test_landmarks_are_found_where_numpy_finds_no_eigenvalues(rng, monkeypatch):
    def give_up(_):
        raise np.linalg.LinAlgError("Eigenvalues did not converge")

    points = rng.normal(size=(600, 3))
    expected, _ = akrls_scores(points, 50, "gaussian", 1.0, np.random.default_rng(0))
    monkeypatch.setattr(np.linalg, "eigh", give_up)
    scores, _ = akrls_scores(points, 50, "gaussian", 1.0, np.random.default_rng(0))
    np.testing.assert_allclose(scores, expected, rtol=1e-6)
