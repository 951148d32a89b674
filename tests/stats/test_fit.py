"""The fit of the nuisances, against the Gaussian linear model and a search on a grid."""

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli.stats.nuisances.fit import Metric, fit, projected
from nysmmd_cli.stats.nuisances.morph import Morph

FEATURES = 6
UNIT_NOISE = Metric(np.eye(FEATURES), np.ones(FEATURES))


def morph_of(changes, linear, quadratic, noises=None):
    zeros = np.zeros(len(changes))
    noises = zeros if noises is None else noises
    return Morph(linear, quadratic, changes, zeros, noises, np.array([1 / 400, 1 / 100]))


def straight(changes):
    return morph_of(changes, np.eye(len(changes)), np.zeros((len(changes), len(changes))))


def test_a_linear_morph_has_the_gaussian_posterior(rng):
    changes, difference = rng.normal(size=(2, FEATURES)), rng.normal(0, 2, FEATURES)
    found = fit(straight(changes), difference, UNIT_NOISE)
    covariance = np.linalg.inv(changes @ changes.T + np.eye(2))
    pulls = -covariance @ changes @ difference
    assert found.posterior.pulls == pytest.approx(pulls, abs=1e-6)
    assert found.posterior.covariance == pytest.approx(covariance)
    assert found.residual == pytest.approx(difference + pulls @ changes, abs=1e-5)
    # Over the prior and the noise, the pulls scatter by what the data took from the prior.
    chi2 = pulls @ np.linalg.solve(np.eye(2) - covariance, pulls)
    assert found.posterior.p_value == pytest.approx(stats.chi2.sf(chi2, 2), rel=1e-4)


def test_under_a_ridge_the_covariance_is_that_of_the_pulls_about_the_truth(rng):
    """The pulls are linear in the noise and the truth, so a step along each gives it exactly."""
    variances = np.logspace(0, -4, FEATURES)
    basis = stats.ortho_group.rvs(FEATURES, random_state=rng)
    metric, changes = Metric.with_ridge(basis, variances), rng.normal(0, 0.1, (2, FEATURES))

    def fitted(difference):
        return fit(straight(changes), difference, metric).posterior

    from_noise = [fitted(step).pulls for step in (basis * np.sqrt(variances)).T]
    from_truth = [fitted(-truth @ changes).pulls - truth for truth in np.eye(2)]
    misses = np.array(from_noise + from_truth)
    assert fitted(np.zeros(FEATURES)).covariance == pytest.approx(misses.T @ misses, abs=1e-6)


@pytest.mark.parametrize("truth", [-1.7, 0.4, 2.0])
def test_a_parabola_is_fitted_at_its_lowest_point(rng, truth):
    up, down = changes = rng.normal(0, 2, (2, FEATURES))
    morph = morph_of(changes, np.array([[0.5, -0.5]]), np.array([[0.5, 0.5]]))

    def moved(pull):
        return np.multiply.outer(pull, up - down) / 2 + np.multiply.outer(pull**2, up + down) / 2

    difference, grid = rng.normal(size=FEATURES) - moved(truth), np.linspace(-4, 4, 8001)
    cost = ((difference + moved(grid)) ** 2).sum(axis=1) + grid**2
    (pull,) = fit(morph, difference, UNIT_NOISE).posterior.pulls
    assert pull == pytest.approx(grid[cost.argmin()], abs=1e-3)


@pytest.mark.parametrize(("pull", "of_x"), [(0, 1 / 400), (1, 1 / 50), (0.5, 1 / 1600 + 1 / 200)])
def test_the_noise_of_a_mixture_with_another_sample(pull, of_x):
    morph = morph_of(np.ones((1, FEATURES)), np.eye(1), np.zeros((1, 1)), np.array([1 / 50]))
    expected = (of_x + 1 / 100) / (1 / 400 + 1 / 100)
    assert morph.noise_ratio(np.array([pull])) == pytest.approx(expected)


def test_the_residual_loses_the_nuisances_directions_and_no_other(rng):
    basis, directions = rng.normal(size=(FEATURES, 5)), rng.normal(size=(2, FEATURES))
    moved = directions @ basis
    repeated = np.vstack([directions, directions.sum(axis=0)])
    found, covariance = projected(basis, np.ones(5), repeated)
    assert covariance == pytest.approx(np.eye(5) - np.linalg.pinv(moved) @ moved)
    assert directions @ found == pytest.approx(0, abs=1e-12)
