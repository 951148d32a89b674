"""Fit the nuisances to the difference of the mean features, under unit Gaussian priors."""

import math

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.nuisances.morph import Morph
from nysmmd_cli.stats.nuisances.posterior import Posterior, best_pulls, turns_back
from nysmmd_cli.support.records import record

RIDGE = 1e-2  # of the null covariance's largest eigenvalue
_SEEN = 0.15  # in standard deviations: a weaker variation is not worth a direction of the residual
_REWEIGHTINGS = 3  # of the misfit by its noise, which depends on the pulls
_RANK_CUT = 1e-9
NOTHING_LEFT = 1e-6  # of the variance: the nuisances span all that a discrete table can do


@record
class Metric:
    """Coordinates in which the difference of the samples has a noise of about one."""

    turn: Floats  # from raw features
    variances: Floats  # the true ones along each coordinate, which the ridge keeps below one

    @classmethod
    def with_ridge(cls, basis: Floats, variances: Floats) -> "Metric":
        """From the eigenvectors and the eigenvalues of the null covariance."""
        damped = variances + RIDGE * variances.max()
        return cls(basis / np.sqrt(damped), variances / damped)

    @property
    def noise(self) -> float:
        """The expected square of the difference, under the null."""
        return float(self.variances.sum())


@record
class Fit:
    posterior: Posterior
    residual: Floats  # the raw difference that is left
    directions: Floats  # rows of raw features that the nuisances can move, as far as it shows
    noise_ratio: float


def fit(morph: Morph, difference: Floats, metric: Metric) -> Fit:
    """`difference` is X's mean raw features less Y's."""
    changes, identity = morph.changes @ metric.turn, np.eye(len(morph.linear))
    pulls = _fitted_pulls(morph, difference @ metric.turn, changes, metric.noise)
    noise_ratio, slopes = morph.noise_ratio(pulls), morph.slopes(pulls)

    # Near the fit, the pulls are `estimator` times the difference.
    gradients = slopes @ changes / math.sqrt(noise_ratio)
    curvature = gradients @ gradients.T + identity
    estimator = np.linalg.solve(curvature, gradients)
    response = estimator @ gradients.T  # of the pulls to the true nuisances
    from_noise = estimator * metric.variances @ estimator.T
    from_prior = (identity - response) @ (identity - response).T
    covariance = from_noise + from_prior
    if morph.paired_noise:
        covariance += _from_paired_noise(morph, metric, pulls, gradients)

    axes, strengths, _ = np.linalg.svd(gradients, full_matrices=False)
    axes = axes[:, strengths > _SEEN]
    seen_pulls = pulls @ axes
    spread = axes.T @ (from_noise + response @ response.T) @ axes  # if the priors are right
    chi2 = float(seen_pulls @ np.linalg.solve(spread, seen_pulls))
    return Fit(
        Posterior(pulls, covariance, chi2, axes.shape[1]),
        difference + morph.coefficients(pulls) @ morph.changes,
        axes.T @ slopes @ morph.changes,
        noise_ratio,
    )


def _fitted_pulls(morph: Morph, difference: Floats, changes: Floats, noise: float) -> Floats:
    """The difference and the changes are in the metric's coordinates."""

    def left(pulls: Floats) -> Floats:
        return difference + morph.coefficients(pulls) @ changes

    slopes, slope_noises = morph.squared_sizes(morph.linear, changes, noise)
    bends, _ = morph.squared_sizes(morph.quadratic, changes, noise)
    may_turn = turns_back(np.sqrt(slopes), np.sqrt(bends))
    pulls = best_pulls(lambda own: np.append(left(own), own), np.zeros(len(slopes)), may_turn)
    if not morph.noises.any():
        return pulls

    from scipy.optimize import minimize

    # The noise of varied samples would hold the pulls back, so its expected share is taken out of
    # the misfit, as far as the variations stand clear of it. Dividing by it would reward the fit
    # for enlarging it, which hides real differences.
    trust = float(np.min(1 - slope_noises / np.maximum(slopes, slope_noises + 1e-300)))

    def cost(own: Floats, noise_ratio: float) -> float:
        misfit = left(own) @ left(own) - trust * noise * morph.noise_ratio(own)
        return float(misfit / noise_ratio + own @ own)

    for _ in range(_REWEIGHTINGS):
        bounds = [(pull - 1 - abs(pull), pull + 1 + abs(pull)) for pull in pulls]
        pulls = minimize(cost, pulls, args=(morph.noise_ratio(pulls),), bounds=bounds).x
    return pulls


def _from_paired_noise(morph: Morph, metric: Metric, pulls: Floats, gradients: Floats) -> Floats:
    """What the noise of the variations, such as rows that cross a cut, adds to the covariance.

    With S the gradients, K = (SSᵀ + 1)⁻¹ and r the noise of the morphed X, the pulls miss the true
    ν by K(ν + Sr). S is made of the same rows as r, so Sr has a mean. With N the mean square of
    S's noise, that mean changes by Nν over the prior, which adds (1 + N)² - 1.
    """
    assert morph.paired_noise
    nominal = morph.paired_noise.nominal @ metric.turn
    changes = morph.paired_noise.changes @ metric.turn
    morphed = nominal + np.tensordot(morph.coefficients(pulls), changes, 1)
    in_gradients = np.tensordot(morph.slopes(pulls), changes, 1).reshape(len(pulls), -1)

    mean, mean_square = in_gradients @ morphed.ravel(), in_gradients @ in_gradients.T
    with_morph, without = morphed @ gradients.T, nominal @ gradients.T
    added = np.outer(mean, mean) + 2 * mean_square + mean_square @ mean_square
    added += with_morph.T @ with_morph - without.T @ without
    shrinking = np.linalg.inv(gradients @ gradients.T + np.eye(len(pulls)))
    values, vectors = np.linalg.eigh(shrinking @ added @ shrinking)
    return vectors * np.maximum(values, 0) @ vectors.T


def projected(basis: Floats, variances: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """The null covariance's eigenbasis without these raw directions, and that covariance in it."""
    axes, sizes, _ = np.linalg.svd((directions @ basis).T, full_matrices=False)
    axes = axes[:, sizes > _RANK_CUT * sizes.max(initial=0)]
    projection = np.eye(basis.shape[1]) - axes @ axes.T
    covariance = projection * variances @ projection
    is_left = np.trace(covariance) > NOTHING_LEFT * variances.sum()
    return basis @ projection * is_left, covariance
