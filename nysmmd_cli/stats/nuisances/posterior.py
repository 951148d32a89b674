"""What is known of the nuisances, each in units of its stated uncertainty."""

from collections.abc import Callable
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats
from nysmmd_cli.support.records import record

PULLS_SHARE = 0.1  # of alpha; the residual has the rest
_OTHER_STARTS = (1.5, -1.5)  # beyond either variation, which lie at ±1
_CLEARLY_LOWER = 1e-6  # in χ², so that rounding does not choose between mirror images
# With a bend of a sixth of the slope, a parabola turns back within three standard deviations.
_BEND_THAT_TURNS = 1 / 6


@record
class Posterior:
    pulls: Floats
    covariance: Floats  # of the true nuisances about the pulls
    chi2: float = 0.0  # of the pulls, under their own covariance
    freedom: int = 0

    @classmethod
    def prior(cls, count: int) -> Self:
        return cls(np.zeros(count), np.eye(count))

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def p_value(self) -> float:
        """Whether the pulls are larger than their priors allow."""
        if not self.freedom:
            return 1.0
        from scipy.special import chdtrc

        return float(chdtrc(self.freedom, self.chi2))


def turns_back(slopes: Floats, bends: Floats) -> Flags:
    """Which nuisances may have two best values, from the sizes of their terms in ν and in ν²."""
    return np.abs(bends) > _BEND_THAT_TURNS * np.abs(slopes)


def best_pulls(residuals: Callable[[Floats], Floats], start: Floats, may_turn: Flags) -> Floats:
    """By least squares, started again on each side of every nuisance that may turn back.

    If up and down move the same way, ν = 0 is a stationary point that no descent would leave.
    """
    from scipy.optimize import least_squares

    best = least_squares(residuals, start)
    for nuisance in np.flatnonzero(may_turn):
        for value in _OTHER_STARTS:
            moved = best.x.copy()
            moved[nuisance] = value
            trial = least_squares(residuals, moved)
            if trial.cost < best.cost - _CLEARLY_LOWER:
                best = trial
    return best.x
