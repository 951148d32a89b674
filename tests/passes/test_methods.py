"""Random Fourier features, the exact test, and the kernels."""

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.kernel.features import Fourier, Nystrom
from tests.support import KERNELS, brute_force_mmd, gram, refusal


@pytest.mark.parametrize("kernel", KERNELS)
def test_fourier_features_have_the_kernels_spectrum(rng, kernel):
    points = rng.normal(size=(12, 3))
    feature_map = Fourier.draw(200_001, 3, kernel, 1.7, rng)
    features = feature_map.fill(points, np.empty((12, 200_001), np.float32)).astype(float)
    products = features @ features.T * 2 / 200_001
    assert products == pytest.approx(gram(points, points, 1.7, kernel), abs=0.01)


def test_fourier_features_keep_their_digits_far_from_the_centre(rng):
    points, feature_map = rng.normal(1e6, size=(50, 2)), Fourier.draw(64, 2, "gaussian", 1, rng)
    single = feature_map.fill(points, np.empty((50, 64), np.float32))
    assert single == pytest.approx(feature_map.raw(points), abs=1e-5)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("method", ["nystrom", "rff"])
def test_approximations_approach_the_exact_statistic(rng, method, kernel):
    x, y = rng.normal(size=(200, 4)), rng.normal(0.3, 1.2, size=(150, 4))
    exact = two_sample_test(x, y, method="exact", kernel=kernel).statistic
    few, many = (
        two_sample_test(x, y, method=method, kernel=kernel, landmarks=count).statistic / exact
        for count in (2, 700 if method == "rff" else 325)
    )
    assert abs(many - 1) < min(abs(few - 1), 0.15 if method == "rff" else 0.01)


def test_the_exact_test_over_many_tiles(rng):
    table = {"a": rng.normal(size=2500), "k": rng.random(2500) < 0.7}
    exact = two_sample_test(table, split_by="k", method="exact", permutations=300)
    x, y = (table["a"][table["k"] == k, None] for k in (0, 1))
    assert exact.statistic == pytest.approx(brute_force_mmd(x, y, exact.bandwidth), rel=1e-6)
    # In one dimension a hundred landmarks span nearly everything, and the permutations are shared.
    nystrom = two_sample_test(table, split_by="k", permutations=300)
    assert exact.null_distribution == pytest.approx(nystrom.null_distribution, rel=1e-3)
    assert exact.asymptotic_z == pytest.approx(nystrom.asymptotic_z, abs=0.05)
    assert exact.mmd2_error == pytest.approx(nystrom.mmd2_error, rel=0.05)
    assert exact.landmarks is None


@pytest.mark.parametrize("kernel", KERNELS)
def test_gradients_against_differences(rng, kernel):
    points, coefficients = rng.normal(size=(5, 2)), rng.normal(size=9)
    maps = Nystrom.at(rng.normal(size=(9, 2)), kernel, 1.3), Fourier.draw(9, 2, kernel, 1.3, rng)
    for feature_map in maps:
        steps = [
            feature_map.raw(points + s) - feature_map.raw(points - s) for s in 1e-6 * np.eye(2)
        ]
        expected = (np.array(steps) @ coefficients).T / 2e-6
        assert feature_map.gradient(points, coefficients) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "exact", "landmarks": 10},
        {"method": "exact", "pool": 100},
        {"method": "exact", "permute": "bins"},
        {"method": "rff", "sampler": "akrls"},
    ],
)
def test_an_option_that_means_nothing_is_refused(options):
    assert f"--{list(options)[1]}" in refusal(two_sample_test, [1, 2], [3, 4], **options)


@pytest.mark.parametrize("options", [{}, {"where": "c0 >= 0"}])
def test_the_exact_test_refuses_too_many_rows(options):
    rows = np.arange(25_001)
    assert "nystrom" in refusal(two_sample_test, rows, rows, method="exact", **options)


def test_the_exact_test_resolves_statistics_that_are_nearly_all_diagonal(rng):
    x, y = rng.normal(size=(500, 28)), rng.normal(0, 0.6, (500, 28))
    assert two_sample_test(x, y, method="exact", bandwidth=0.7).p_value == 0.005
