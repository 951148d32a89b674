"""The statistic and its null distribution, against brute force."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from nysmmd_cli import two_sample_test
from nysmmd_cli.passes.accumulate import range_sums
from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.nulls.labels import permuted_labels
from tests.support import KERNELS, brute_force_mmd, gram, plan_of, standardised

SHAPES = {
    "gaussian": lambda rng, n: rng.normal(size=(n, 3)),
    "offset": lambda rng, n: rng.normal(size=(n, 3)) + 1e6,
    "gps times": lambda rng, n: rng.normal(size=(n, 3)) + 1.4e9,
    "cauchy": lambda rng, n: rng.standard_cauchy((n, 3)),
    "very heavy": lambda rng, n: rng.standard_t(0.3, (n, 3)),
    "sentinel": lambda rng, n: np.where(rng.random((n, 3)) < 0.05, -999, rng.normal(size=(n, 3))),
    "discrete": lambda rng, n: rng.poisson(2, (n, 3)).astype(float),
}


@pytest.mark.parametrize("scale", ["standard", "none"])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shape", SHAPES)
def test_with_every_row_a_landmark_it_is_the_mmd(rng, monkeypatch, shape, kernel, scale):
    x, y = SHAPES[shape](rng, 80), SHAPES[shape](rng, 53)
    options = {"scale": scale, "kernel": kernel, "permutations": 19, "threads": 1}
    result = two_sample_test(x, y, method="exact", **options)
    pooled = np.vstack([x, y])
    points = pooled / (pooled.std(axis=0) if scale == "standard" else 1)
    points = points if shape == "very heavy" else standardised(x, y, scale)
    distances = pdist(points)
    assert result.bandwidth == pytest.approx(np.median(distances[distances > 0]), rel=1e-6)
    signed = np.repeat([1 / 80, -1 / 53], [80, 53])
    expected = np.sqrt(signed @ gram(points, points, result.bandwidth, kernel) @ signed)
    assert result.statistic == pytest.approx(expected, rel=1e-6)
    for form in compiled.available():
        monkeypatch.setenv("NYSMMD_LOOP", form)
        found = two_sample_test(x, y, landmarks=133, **options).statistic
        assert found == pytest.approx(expected, rel=1e-4), form


@pytest.mark.usefixtures("each_loop")
def test_a_row_that_would_overflow_float32_counts_as_far_away(rng):
    x, y = rng.normal(size=(2, 3000, 2))
    options = {"scale": "none", "sampler": "uniform", "bandwidth": 1, "landmarks": 20}
    statistics = []
    for outlier in (1e3, 1e30):
        y[7] = outlier
        statistics.append(two_sample_test(x, y, **options).statistic)
    assert statistics[0] == pytest.approx(statistics[1], rel=1e-4)


def test_the_null_distribution_is_that_of_full_enumeration(rng):
    x, y = rng.normal(size=(3, 2)), rng.normal(size=(5, 2))
    result = two_sample_test(x, y, permutations=20_000)
    pooled = np.vstack([x, y])
    splits = [np.isin(range(8), chosen) for chosen in combinations(range(8), 3)]
    exact = np.sort([brute_force_mmd(pooled[s], pooled[~s], result.bandwidth) for s in splits])
    gaps = np.abs(result.null_distribution[:, None] - exact)
    assert gaps.min(axis=1).max() < 1e-5
    assert stats.chisquare(np.bincount(gaps.argmin(axis=1), minlength=56)).pvalue > 1e-3

    oracle = stats.permutation_test(
        (np.arange(3), np.arange(3, 8)),
        lambda i, j: brute_force_mmd(pooled[i], pooled[j], result.bandwidth),
        alternative="greater",
    )
    assert result.p_value == pytest.approx(oracle.pvalue, abs=0.012)


@pytest.mark.parametrize("order", [np.array, lambda rows: rows[np.argsort(rows[:, 0])]])
@pytest.mark.parametrize(("n_x", "count"), [(20_000, 200), (39_000, 300)])
def test_float32_sums_match_float64_for_every_labelling(rng, monkeypatch, n_x, count, order):
    """Raw float32 sums round worst for the observed labelling, and so break the level."""
    x, y = map(order, np.split(rng.normal(size=(40_000, 2)), [n_x]))
    plan = plan_of(x, y, landmarks=count, pool=2000)
    job = plan.job
    landmarks, points = job.resampling.maps[0].landmarks, job.scaling.apply(np.vstack([x, y]))
    values, vectors = np.linalg.eigh(gram(landmarks, landmarks, plan.bandwidth))
    kept = values > 1e-10 * values[-1]
    features = gram(points, landmarks, plan.bandwidth) @ (vectors[:, kept] / values[kept] ** 0.5)
    marked = min(n_x, 40_000 - n_x)
    labels = permuted_labels(0, 0, 199, rows=40_000, marked=marked, start=0, stop=40_000)
    null = np.where(labels, 1 / marked, -1 / (40_000 - marked)) @ features
    observed = features[:n_x].mean(axis=0) - features[n_x:].mean(axis=0)
    for form in compiled.available():
        monkeypatch.setenv("NYSMMD_LOOP", form)
        statistics = plan.procedure.reduce(range_sums(job, 0, 0, 40_000), (), map).statistics
        assert statistics[0] == pytest.approx(np.linalg.norm(observed), rel=1e-4)
        assert statistics[1:] == pytest.approx(np.linalg.norm(null, axis=1), rel=3e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.usefixtures("each_loop")
def test_a_sample_against_itself_gives_p_one(rng, shape):
    x = SHAPES[shape](rng, 500)
    assert two_sample_test(x, x).p_value == 1


@pytest.mark.parametrize("rare", [3, 300])
def test_data_that_are_mostly_one_value_get_a_sane_bandwidth(rare):
    x, y = np.zeros(30_000), np.zeros(30_000)
    y[:rare] = 1
    result = two_sample_test(x, y, scale="none", landmarks=32)
    assert 0.005 < result.bandwidth <= 1
    assert result.reject == (rare == 300)


@pytest.mark.parametrize("permute", ["rows", "bins"])
@pytest.mark.parametrize("adaptive", [False, True])
def test_sorting_a_discrete_column_changes_no_statistic(rng, adaptive, permute):
    """Equal rows round alike, and in float32 their errors would add up to a rejection."""
    x, y = rng.integers(5, size=45_000), rng.integers(5, size=15_000)
    options = {"adaptive": adaptive, "permute": permute, "landmarks": 32, "pool": 1000}
    shuffled, ordered = (
        two_sample_test(rows, y, bandwidth=1, **options) for rows in (x, np.sort(x))
    )
    assert ordered.statistic == pytest.approx(shuffled.statistic, rel=1e-3, abs=0.05 * adaptive)
    assert ordered.loop == "numpy"  # in float64, whichever form the machine has
    assert ordered.threshold == pytest.approx(shuffled.threshold, rel=0.3)


@pytest.mark.parametrize("permute", ["rows", "bins"])
@pytest.mark.usefixtures("each_loop")
def test_repeated_rows_are_summed_without_float32_rounding(rng, permute):
    x, y = np.sort(rng.integers(5, size=30_000)), rng.integers(5, size=10_000)
    job = plan_of(x, y, permute=permute, landmarks=16).job
    (feature_map,) = job.resampling.maps
    values = job.scaling.apply(np.arange(5.0)[:, None])
    gaps = np.bincount(x) / len(x) - np.bincount(y) / len(y)
    expected = gaps @ gram(values, feature_map.landmarks, feature_map.bandwidth)
    found = job.resampling.observed(range_sums(job, 0, 0, 40_000).table)
    assert found == pytest.approx(expected, rel=0, abs=1e-12)
