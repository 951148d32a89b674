"""Whether two Poisson counts have the expected ratio, which may be uncertain.

Weighted rows count as Poisson at their effective size (Bohm and Zech 2014). Given the total, Y's
count is binomial with the log-odds log(X's unit / Y's unit) + θ, where θ is the logarithm of the
factor by which nuisances change X's yield. Its tail is averaged over θ, after Cousins and Highland.
"""

import math
import sys

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.tails import log_tail, positive
from nysmmd_cli.stats.summaries.weights import WeightSums
from nysmmd_cli.support.records import record

_INSIDE = 1 - 1e-12  # of the way to a pole of the cumulant function
_NEAR_THE_MEAN = 0.1  # in sigmas; there r* is 0/0


@record
class Counts:
    x: WeightSums
    y: WeightSums

    @property
    def log_odds(self) -> float:
        """That a row is Y's, if the yields are equal."""
        return math.log(self.x.mean_weight) - math.log(self.y.mean_weight)

    @property
    def noise(self) -> float:
        """The variance of the logarithm of the yields' ratio."""
        return 1 / self.x.effective_rows + 1 / self.y.effective_rows

    def expected(self, log_factor: float) -> Floats:
        """The rows of X and of Y, given their total."""
        from scipy.special import expit

        total, log_odds = self.x.effective_rows + self.y.effective_rows, self.log_odds + log_factor
        return total * np.maximum(expit([-log_odds, log_odds]), 1e-300)

    def deviance_root(self, log_factor: float) -> float:
        """The signed root of twice the log-likelihood ratio, positive for an excess of Y."""
        seen = np.array([self.x.effective_rows, self.y.effective_rows])
        expected = self.expected(log_factor)
        excess = seen - expected
        deviance = 2 * np.sum(seen * np.log1p(excess / expected) - excess)
        return math.copysign(math.sqrt(max(deviance, 0)), excess[1])


@record
class UncertainFactor:
    """θ = centre + Σ slopes·t + bends·t², with independent standard Gaussians t."""

    centre: float
    slopes: Floats
    bends: Floats

    @property
    def variance(self) -> float:
        return float(self.slopes @ self.slopes + 2 * self.bends @ self.bends)

    def __neg__(self) -> "UncertainFactor":
        return UncertainFactor(-self.centre, -self.slopes, -self.bends)

    def cumulants(self, tilt: float) -> Floats:
        """The cumulant generating function, and its first two derivatives."""
        squares, bends = self.slopes**2, self.bends
        room = 1 - 2 * bends * tilt
        value = -np.log(room) / 2 + squares * tilt**2 / (2 * room)
        first = bends / room + squares * tilt * (1 - bends * tilt) / room**2
        second = 2 * bends**2 / room**2 + squares / room**3
        return np.array([value.sum() + self.centre * tilt, first.sum() + self.centre, second.sum()])


NO_FACTOR = UncertainFactor(0.0, np.empty(0), np.empty(0))


def counts_p_value(counts: Counts, factor: UncertainFactor = NO_FACTOR) -> float:
    """Two-sided. With constant weights and a known factor it is the exact binomial test."""
    from scipy.special import betainc

    n_x, n_y = counts.x.effective_rows, counts.y.effective_rows
    share_x, share_y = counts.expected(factor.centre) / (n_x + n_y)
    excess_of_y, excess_of_x = betainc(n_y, n_x + 1, share_y), betainc(n_x, n_y + 1, share_x)
    tail = min(excess_of_y, excess_of_x)
    if factor.variance:
        excess_of_y = _widened(excess_of_y, n_y, n_x, counts.log_odds, factor)
        excess_of_x = _widened(excess_of_x, n_x, n_y, -counts.log_odds, -factor)
        tail = max(tail, min(excess_of_y, excess_of_x))  # no uncertainty adds significance
    return positive(min(2 * tail, 1))


def _widened(
    exact: float, own: float, other: float, log_odds: float, factor: UncertainFactor
) -> float:
    """The averaged tail, less the error that the saddlepoint makes where the tail is `exact`."""
    averaged = _averaged_tail(own, other, log_odds, factor)
    known = _averaged_tail(own, other, log_odds + factor.centre, NO_FACTOR)
    return averaged * exact / known if min(exact, known) > sys.float_info.min else averaged


def _averaged_tail(own: float, other: float, log_odds: float, factor: UncertainFactor) -> float:
    """The chance of `own` rows or more among `own + other`, by the saddlepoint formula r*.

    A binomial's tail is P(L ≤ log-odds), where L = log(G/H) for Gamma variables of the shapes
    `own` and `other + 1`. So the averaged tail is that of the one variable θ - L beyond -log_odds.
    """
    from scipy.optimize import brentq
    from scipy.special import digamma, gammaln, polygamma

    shapes = np.array([own, other + 1])

    def cumulants(tilt: float) -> Floats:
        tilted = shapes + np.array([-tilt, tilt])
        value = np.sum(gammaln(tilted) - gammaln(shapes))
        first = digamma(tilted[1]) - digamma(tilted[0])
        return factor.cumulants(tilt) + np.array([value, first, polygamma(1, tilted).sum()])

    def beyond(tilt: float) -> float:
        return float(cumulants(tilt)[1] + log_odds)

    inverse_poles = np.array([1 / shapes[0], -1 / shapes[1], *2 * factor.bends])
    lowest, highest = _INSIDE / inverse_poles.min(), _INSIDE / inverse_poles.max()

    def root_and_correction(tilt: float) -> tuple[float, float]:
        value, mean, variance = cumulants(tilt)
        root = math.copysign(math.sqrt(max(2 * (tilt * mean - value), 0)), tilt)
        return root, math.log(tilt * math.sqrt(variance) / root) / root if root else 0.0

    root, correction = root_and_correction(brentq(beyond, lowest, highest))
    if abs(root) < _NEAR_THE_MEAN:  # the correction is smooth, so take it a little way off
        nearby = _NEAR_THE_MEAN / math.sqrt(cumulants(0)[2])
        _, correction = root_and_correction(min(nearby, highest / 2))
    return math.exp(log_tail(root + correction))
