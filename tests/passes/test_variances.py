"""Noise and errors against closed forms. Every row is a landmark, so the kernel is exact."""

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli import two_sample_test
from tests.support import gram

RAW = {"scale": "none", "bandwidth": 1.5}


def centring(shares):
    """Takes from each row's features their mean under these shares."""
    return np.eye(len(shares)) - shares


def assert_mean(draws, expected):
    assert abs(draws.mean() - expected) < 4 * stats.sem(draws) < 0.05 * expected


@pytest.mark.parametrize("options", [{}, {"permute": "bins"}, {"method": "exact"}], ids=str)
def test_the_mean_square_under_permutations(rng, options):
    x, y = rng.normal(size=(20, 2)), rng.normal(0.5, 2, (50, 2))
    result = two_sample_test(x, y, permutations=9999, **RAW, **options)
    pooled = np.vstack([x, y])
    scatter = np.trace(centring(np.full(70, 1 / 70)) @ gram(pooled, pooled, 1.5))
    assert_mean(result.null_distribution**2, (1 / 20 + 1 / 50) * scatter / 69)


def test_the_mean_square_under_multipliers_is_that_of_each_weighted_mean(rng):
    x, y = rng.normal(size=(60, 2)), rng.normal(size=(70, 2))
    weights = rng.normal(1, 0.7, 60), rng.exponential(size=70)
    result = two_sample_test(
        x, y, weight_x=weights[0], weight_y=weights[1], permutations=9999, **RAW
    )
    expected = 0
    for rows, own in zip((x, y), weights, strict=True):
        shares = own / own.sum()
        centred = centring(shares) @ gram(rows, rows, 1.5) @ centring(shares).T
        expected += shares**2 @ np.diag(centred)
    # The floor for rare rows only raises draws, and on smooth data by little.
    assert expected < np.mean(result.null_distribution**2) < 1.1 * expected


@pytest.mark.parametrize("permute", ["rows", "bins"])
def test_the_error_of_a_clear_difference_is_the_delta_methods(rng, permute):
    """Var ‖v‖² = 4 vᵀSv, and vᵀSv is the variance of the witness's mean in each sample."""
    x, y = rng.normal(0, 0.4, (90, 2)), rng.normal(1, 1.5, (35, 2))
    result = two_sample_test(x, y, permute=permute, **RAW)
    witness = [gram(rows, x, 1.5).mean(1) - gram(rows, y, 1.5).mean(1) for rows in (x, y)]
    expected = 2 * np.sqrt(sum(values.var() / len(values) for values in witness))
    assert result.mmd2_error == pytest.approx(expected, rel=0.03)


def test_the_error_of_no_difference_is_that_of_a_mixture_of_chi_squares(rng):
    x = rng.normal(size=(60, 2))
    result = two_sample_test(x, x, **RAW)
    around_the_mean = centring(np.full(60, 1 / 60))
    covariance = around_the_mean @ gram(x, x, 1.5) @ around_the_mean / 60
    eigenvalues = np.linalg.eigvalsh(covariance) * (1 / 60 + 1 / 60)
    assert result.mmd2_error == pytest.approx(np.sqrt(2 * eigenvalues @ eigenvalues), rel=0.015)
    assert result.mmd2 == pytest.approx(-np.mean(result.null_distribution**2))


def test_whole_weights_give_the_statistic_of_repeated_rows(rng):
    x, y, weights = rng.normal(size=(30, 2)), rng.normal(size=(25, 2)), rng.integers(1, 4, 30)
    weighted = two_sample_test(x, y, weight_x=weights, **RAW)
    repeated = two_sample_test(np.repeat(x, weights, axis=0), y, **RAW)
    assert weighted.statistic == pytest.approx(repeated.statistic, rel=1e-4)


def test_the_error_of_a_weighted_yield(rng):
    a, b = rng.normal(0.5, 0.3, 400), rng.exponential(size=150)
    x, y = rng.normal(size=400), rng.normal(size=150)
    yields = two_sample_test(x, y, weight_x=a, weight_y=b, yields=True).yields
    ratio = b.sum() / a.sum()
    error = ratio * np.sqrt(a @ a / a.sum() ** 2 + b @ b / b.sum() ** 2)
    assert (yields["ratio"], yields["error"]) == pytest.approx((ratio, error))


def test_the_yields_level_over_every_split_of_their_total(rng):
    """Given 30 rows in all, Y's count is binomial. A test needs two rows on each side."""
    rows, counts = rng.normal(size=30), np.arange(2, 29)
    results = [two_sample_test(rows[n:], rows[:n], weight_x=0.8, yields=True) for n in counts]
    p_values = np.array([result.yields["p_value"] for result in results])
    law = stats.binom(30, 0.8 / 1.8)
    tails = np.minimum(law.cdf(counts), law.sf(counts - 1))
    assert p_values == pytest.approx(np.minimum(2 * tails, 1))
    assert all(law.pmf(counts[p_values <= alpha]).sum() <= alpha for alpha in p_values)
