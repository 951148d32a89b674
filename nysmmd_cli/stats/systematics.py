"""Fit nuisance parameters to the difference of the mean features.

X's mean at the nuisances ν is its nominal one plus Σ c(ν)·(varied - nominal), where c makes a
parabola through the variations at ν = ±1, or a line if there is only one.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from nysmmd_cli.stats.arrays import Floats

RIDGE = 1e-2  # of the null covariance's largest eigenvalue
PULLS_SHARE = 0.1  # of alpha; the residual has the rest
_SEEN = 0.15  # in standard deviations: a weaker variation is not worth a direction of the residual


@dataclass(frozen=True)
class Posterior:
    pulls: Floats
    covariance: Floats  # of the true nuisances about them
    chi2: float = 0.0  # of the pulls, under their own covariance
    freedom: int = 0
    log_yield: float = 0.0  # by which the pulls change X's yield
    yield_slopes: Floats | float = 0.0
    yield_noise: float = 0.0  # the variance that varied samples add to that logarithm

    @classmethod
    def prior(cls, count: int) -> Self:
        return cls(np.zeros(count), np.eye(count))

    @property
    def p_value(self) -> float:
        if not self.freedom:
            return 1.0
        from scipy.special import chdtrc

        return float(chdtrc(self.freedom, self.chi2))


@dataclass(frozen=True)
class Model:
    linear: Floats  # c(ν) = ν @ linear + ν² @ quadratic
    quadratic: Floats
    changes: Floats  # a row for each variation: its mean raw features less the nominal ones
    log_yields: Floats  # of each variation, over the nominal yield
    noises: Floats  # 1/n_eff of each variation that is an independent sample, and otherwise 0
    sample_noises: Floats  # 1/n_eff of X and of Y

    def coefficients(self, pulls: Floats) -> Floats:
        return pulls @ self.linear + pulls**2 @ self.quadratic

    def slopes(self, pulls: Floats) -> Floats:
        return self.linear + 2 * pulls[:, None] * self.quadratic

    def noise_ratio(self, pulls: Floats) -> float:
        """The variance of the fitted X less Y, over that of the nominal X less Y."""
        own = self.coefficients(pulls) * (self.noises > 0)
        x, y = self.sample_noises
        return float(((1 - own.sum()) ** 2 * x + own**2 @ self.noises + y) / (x + y))

    def squared_sizes(self, terms: Floats, changes: Floats, noise: float) -> tuple[Floats, Floats]:
        """Of each nuisance's linear or quadratic term, and what varied samples add to that.

        `noise` is the expected square of the nominal difference, in the coordinates of `changes`.
        """
        own = terms * (self.noises > 0)
        added = own.sum(axis=1) ** 2 * self.sample_noises[0] + own**2 @ self.noises
        return ((terms @ changes) ** 2).sum(axis=1), added * noise / self.sample_noises.sum()


@dataclass(frozen=True)
class Fit:
    posterior: Posterior
    residual: Floats  # the raw difference that is left
    directions: Floats  # rows of raw features that the nuisances can move, as far as it shows
    noise_ratio: float


def ridge_metric(basis: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """From raw features to coordinates of about unit noise, and their true variances."""
    damped = variances + RIDGE * variances.max()
    return basis / np.sqrt(damped), variances / damped


def _best_pulls(model: Model, start: Floats, changes: Floats, noise: float) -> Floats:
    from scipy.optimize import least_squares, minimize

    def left(pulls: Floats) -> Floats:
        return start + model.coefficients(pulls) @ changes

    pulls = least_squares(lambda own: np.append(left(own), own), np.zeros(len(model.linear))).x
    if not model.noises.any():
        return pulls
    # The noise of varied samples would hold the pulls back, so its expected share is taken out of
    # the misfit, as far as the variations stand clear of it. Dividing by it would reward the fit
    # for enlarging it, which hides real differences.
    sizes, noises = model.squared_sizes(model.linear, changes, noise)
    trust = float(np.min(1 - noises / np.maximum(sizes, noises + 1e-300)))

    def cost(own: Floats, ratio: float) -> float:
        misfit = left(own) @ left(own) - trust * noise * model.noise_ratio(own)
        return float(misfit / ratio + own @ own)

    for _ in range(3):
        bounds = [(pull - 1 - abs(pull), pull + 1 + abs(pull)) for pull in pulls]
        pulls = minimize(cost, pulls, args=(model.noise_ratio(pulls),), bounds=bounds).x
    return pulls


def fit(model: Model, difference: Floats, metric: Floats, variances: Floats) -> Fit:
    """By least squares, with a unit Gaussian prior. `difference` is X's mean less Y's."""
    changes, count = model.changes @ metric, len(model.linear)
    pulls = _best_pulls(model, difference @ metric, changes, float(variances.sum()))
    ratio, slopes = model.noise_ratio(pulls), model.slopes(pulls)
    seen = slopes @ changes / math.sqrt(ratio)
    estimator = np.linalg.solve(seen @ seen.T + np.eye(count), seen)
    response, noise = estimator @ seen.T, estimator * variances @ estimator.T
    missed = np.eye(count) - response

    axes, strengths, _ = np.linalg.svd(seen, full_matrices=False)
    axes = axes[:, strengths > _SEEN]
    along = pulls @ axes
    chi2 = along @ np.linalg.solve(axes.T @ (noise + response @ response.T) @ axes, along)
    coefficients = model.coefficients(pulls)
    posterior = Posterior(
        pulls,
        noise + missed @ missed.T,
        float(chi2),
        axes.shape[1],
        float(coefficients @ model.log_yields),
        slopes @ model.log_yields,
        max(ratio - 1, 0) * float(model.sample_noises.sum()),
    )
    residual = difference + coefficients @ model.changes
    return Fit(posterior, residual, axes.T @ slopes @ model.changes, ratio)


def outside(basis: Floats, directions: Floats) -> Floats:
    """The projection, in the coordinates of `basis`, that removes these raw directions."""
    axes, sizes, _ = np.linalg.svd((directions @ basis).T, full_matrices=False)
    axes = axes[:, sizes > 1e-9 * sizes.max(initial=0)]
    return np.eye(basis.shape[1]) - axes @ axes.T
