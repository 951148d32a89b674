"""Compare the numbers of events, given what the shapes say of the nuisances, and fit them too."""

import math

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.tails import sigmas
from nysmmd_cli.stats.nuisances.counts import Counts, UncertainFactor, counts_p_value
from nysmmd_cli.stats.nuisances.posterior import Posterior, best_pulls, turns_back
from nysmmd_cli.support.records import record

_FELT = 0.1  # of the counts' own variance, from which on the yield counts in the pulls' χ²


@record
class YieldResponse:
    """The nuisances multiply X's yield by exp(offset + ν·linear + ν²·quadratic)."""

    linear: Floats
    quadratic: Floats
    noise: float = 0.0  # the variance that varied samples add to that exponent
    offset: float = 0.0

    def log_factor(self, pulls: Floats) -> float:
        return float(self.offset + pulls @ self.linear + pulls**2 @ self.quadratic)

    def slopes(self, pulls: Floats) -> Floats:
        return self.linear + 2 * pulls * self.quadratic

    def under(self, posterior: Posterior) -> UncertainFactor:
        root = np.linalg.cholesky(posterior.covariance)
        bends, axes = np.linalg.eigh(root.T * self.quadratic @ root)
        slopes = self.slopes(posterior.pulls) @ root @ axes
        return UncertainFactor(
            self.log_factor(posterior.pulls),
            np.append(slopes, math.sqrt(self.noise)),
            np.append(bends, 0),
        )


@record
class YieldFit:
    p_value: float
    allowed: float  # the variance that the nuisances give the logarithm of the ratio
    posterior: Posterior  # from shapes and yields together


def compare_yields(counts: Counts, response: YieldResponse, shapes: Posterior) -> YieldFit:
    if not len(shapes.pulls):
        return YieldFit(counts_p_value(counts), 0.0, shapes)
    factor = response.under(shapes)
    p_value = counts_p_value(counts, factor)
    pulls, covariance = _refitted(counts, response, shapes)
    chi2, freedom = shapes.chi2, shapes.freedom
    if factor.variance > _FELT * counts.noise:
        chi2, freedom = chi2 + (sigmas(p_value / 2) or 0) ** 2, freedom + 1
    return YieldFit(p_value, factor.variance, Posterior(pulls, covariance, chi2, freedom))


def _refitted(counts: Counts, response: YieldResponse, shapes: Posterior) -> tuple[Floats, Floats]:
    """The pulls of the greatest likelihood, with the counts kept Poisson, and their covariance."""
    whitening = np.linalg.inv(np.linalg.cholesky(shapes.covariance))

    def log_factor(parameters: Floats) -> float:
        """The last parameter is the noise of varied samples, in its standard deviations."""
        return response.log_factor(parameters[:-1]) + math.sqrt(response.noise) * parameters[-1]

    def residuals(parameters: Floats) -> Floats:
        from_shapes = whitening @ (parameters[:-1] - shapes.pulls)
        return np.array(
            [*from_shapes, parameters[-1], counts.deviance_root(log_factor(parameters))]
        )

    may_turn = np.append(turns_back(response.linear, response.quadratic), False)
    best = best_pulls(residuals, np.append(shapes.pulls, 0), may_turn)
    pulls = best[:-1]
    noise = np.sum(1 / counts.expected(log_factor(best))) + response.noise
    slopes = response.slopes(pulls)
    leverage = shapes.covariance @ slopes
    return pulls, shapes.covariance - np.outer(leverage, leverage) / (noise + slopes @ leverage)
