"""Score each run against the good ones, allowing for how those drift among themselves.

A feature's squared pull is 1 + drift·exposure on average, where the exposure grows with the run's
rows. The drift is estimated from the good runs, and for one of those from the others.
"""

import math

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.scan.chi_squares import as_z
from nysmmd_cli.support.records import record

_TINY = 1e-9
_LEAST_SHARE = 1 / 64
_LEAST_DRIFT = 1e-3


@record
class Runs:
    """The good runs come first, and any others after them."""

    sizes: Floats  # effective rows
    good: int

    @property
    def is_good(self) -> Floats:
        """As a column of ones and zeros."""
        return (np.arange(len(self.sizes)) < self.good)[:, None].astype(np.float32)

    def of_others(self, values: Floats) -> Floats:
        """For each run, the sum over the good runs but itself."""
        return values[: self.good].sum(axis=0) - values * self.is_good


def smooth_z(sums: Floats, runs: Runs) -> Floats:
    """Of features of unit variance, which a drift moves together."""
    own = runs.sizes[:, None]
    rest = np.maximum(runs.of_others(own), _TINY)
    exposures: Floats = np.broadcast_to(own * rest / (own + rest), sums.shape)
    squares: Floats = (sums / own - runs.of_others(sums) / rest) ** 2 * exposures
    squares, drifts = _allowing_for_drift(squares, 1, exposures, runs)
    count = sums.shape[1]
    as_one = 1 + (count - 1) * (drifts / (1 + drifts)).mean(axis=1) ** 2
    return as_z(squares.sum(axis=1) / as_one, count / as_one)


def counted_z(counts: Floats, runs: Runs) -> tuple[Floats, Integers]:
    """Of each run's strongest region, allowing for their number; and that region."""
    from scipy.special import log_ndtr, ndtri_exp

    own = runs.sizes[:, None].astype(np.float32)
    counts = np.maximum(counts, 0, dtype=np.float32)
    rest, others = np.maximum(runs.of_others(own), _TINY), np.maximum(runs.of_others(counts), 0)
    shares = np.maximum(counts + others, _TINY) / (own + rest)
    deviances = _deviances(counts, own * shares) + _deviances(others, rest * shares)
    # A drift changes a region's count by a factor, and that of a far tail by a larger one.
    exposures = own * rest / (own + rest) * np.maximum(shares, _LEAST_SHARE)
    is_filled = counts + others > 0
    squares, _ = _allowing_for_drift(deviances, is_filled, exposures, runs)
    log_p = log_ndtr(-np.sqrt(squares.max(axis=1), dtype=float)) + math.log(counts.shape[1])
    return -ndtri_exp(np.minimum(log_p, math.log(0.5))), squares.argmax(axis=1)


def _deviances(seen: Floats, expected: Floats) -> Floats:
    """Poisson's. This form keeps its digits in float32 for large counts too."""
    excess = seen - expected
    return np.maximum(2 * (seen * np.log1p(np.maximum(excess / expected, 1e-7 - 1)) - excess), 0)


def _allowing_for_drift(
    squares: Floats, noise: Flags | int, exposures: Floats, runs: Runs
) -> tuple[Floats, Floats]:
    """The squared pulls on the scale of noise plus drift, and the drifts over the noise."""
    if runs.good < 2:
        return squares, np.zeros_like(squares)
    excess = runs.of_others(squares - noise)
    exposed = np.maximum(runs.of_others(exposures), _TINY)
    others = runs.good - runs.is_good
    # Few runs measure a drift poorly, so that of the whole look is raised by a standard error.
    doubt = np.sqrt(2 * (others + 1) * squares.shape[1])
    common = (np.maximum(excess.sum(axis=1, keepdims=True), 0) + doubt) / exposed.sum(
        axis=1, keepdims=True
    )
    drifts = np.maximum(common, excess / exposed) * exposures
    # The pull is then Student's t, whose freedom is larger the less the drift matters.
    freedom = others * (1 + 1 / np.maximum(drifts, _LEAST_DRIFT)) ** 2
    return freedom * np.log1p(squares / (1 + drifts) / freedom), drifts
