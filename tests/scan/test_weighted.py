"""The weighted scan's variances against closed forms. Each bin here is one row."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, stats

from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.nulls.multiplied import Multiplied
from tests.scan.staging import staged

FIRST_CELL = Candidates.along(2, np.array([[0, 1]]))


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(0)
    rows, is_y = rng.normal(size=120), np.arange(120) >= 70
    weights = rng.gamma(3, size=120) * np.exp(rows / 2)
    stage = staged(rows[~is_y], rows[is_y], weight_x=weights[~is_y], weight_y=weights[is_y])
    samples = ~is_y, is_y
    shares = np.array([weights * own / weights[own].sum() for own in samples])

    def binned(values):
        return np.bincount(stage.bin_of_row, shares.sum(axis=0) * values)[:, None]

    def variances(values):
        """Of each sample's weighted mean, by the delta method."""
        return np.array([own**2 @ (values - own @ values) ** 2 for own in shares])

    sizes = 1 / np.sum(shares**2, axis=1)
    return SimpleNamespace(
        null=stage.null, rows=rows, shares=shares, sizes=sizes, binned=binned, variances=variances
    )


def two_cells(case, inside):
    return np.hstack([case.binned(inside), case.binned(~inside)])


def test_the_observed_pull_has_the_variance_of_two_weighted_means(case):
    mean_x, mean_y = case.shares @ case.rows
    pull = case.null.lot(0, 1).pulls(case.binned(case.rows), variance=0.01)[0, 0]
    assert pull == pytest.approx((mean_y - mean_x) / np.sqrt(case.variances(case.rows).sum()))


def test_the_pooled_variance_is_a_floor(case):
    mean_x, mean_y = case.shares @ case.rows
    pull = case.null.lot(0, 1).pulls(case.binned(case.rows), variance=25)[0, 0]
    assert pull == pytest.approx((mean_y - mean_x) / np.sqrt(0.9 * 25 * np.sum(1 / case.sizes)))


def test_the_draws_have_unit_variance_and_the_correlation_of_the_means(case):
    """Over a Hadamard matrix's rows, signs have the second moments that they have over all."""
    signs = linalg.hadamard(128, np.float32)[:, :120]
    contrast = Multiplied(case.null, signs, has_observed=False)
    a, b = case.rows, np.exp(case.rows)
    of_a, of_b, of_sum = (case.variances(values).sum() for values in (a, b, a + b))
    rho = (of_sum - of_a - of_b) / 2 / np.sqrt(of_a * of_b)
    pulls = contrast.pulls(np.hstack([case.binned(a), case.binned(b)]))
    assert pulls.T @ pulls / 128 == pytest.approx(np.array([[1, rho], [rho, 1]]), rel=1e-5)
    assert contrast.deviances(two_cells(case, a > 0), FIRST_CELL).mean() == pytest.approx(1, 1e-5)


@pytest.mark.parametrize("cut", [-0.5, 0.5, 1.2])
def test_a_regions_deviance_is_that_of_counts_which_are_as_precise(case, cut):
    inside = case.rows > cut
    shares = case.shares @ inside
    # The emptier sample is allowed one more heavy row, and no size passes the effective one.
    heavy = np.array([np.ptp(own[own > 0]) for own in case.shares]) * (shares == shares.min())
    sizes = (shares * (1 - shares) + heavy) / (case.variances(inside) + heavy**2)
    table = np.array([shares, 1 - shares]) * np.minimum(sizes, case.sizes)
    expected = stats.chi2_contingency(table, False, "log-likelihood").statistic
    found = case.null.lot(0, 1).deviances(two_cells(case, inside), FIRST_CELL)[0, 0]
    assert found == pytest.approx(expected, rel=1e-4)


def test_the_pooled_share_weighs_each_sample_by_its_effective_size(case):
    inside = case.rows > 0
    expected = np.average(case.shares @ inside, weights=case.sizes)
    assert case.null.masses(two_cells(case, inside)) == pytest.approx([expected, 1 - expected])
