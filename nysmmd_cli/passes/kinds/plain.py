"""The paper's test, with its effect size and its asymptotic tail."""

import math
import sys
from typing import Any

from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.kinds.kernel import KernelKind
from nysmmd_cli.stats.basics.tails import log_tail, mixture_sigmas
from nysmmd_cli.stats.kernel.covariance import Covariance
from nysmmd_cli.stats.kernel.statistic import Mmd
from nysmmd_cli.stats.summaries.weights import deviation
from nysmmd_cli.support.lazy import lazy

# benchmarks/tails.py measures where the approximation holds.
TRUSTED_ROWS = 200
CHECKED_SIGMAS = 5


class Plain(KernelKind):
    statistic_kind = "mmd"

    @lazy
    def statistic(self) -> Mmd:
        return Mmd(self.resampling.maps[0].whitening())

    @lazy
    def covariance(self) -> Covariance:
        """Of the mean difference, under the null."""
        feature_map = self.resampling.maps[0]
        # With many features, part of the pool gives the tail to 0.05σ in a fraction of the time.
        rows = max(2 * self.pilot.settings.pool_size // 5, 2**32 // feature_map.size**2)
        return Covariance.of(feature_map, self.statistic.whitening, self.variance_groups(rows))

    @lazy
    def remainder(self) -> float:
        """What Ψ² gains, on average, outside the landmarks' span."""
        return 0.0

    def fit(self) -> None:
        _ = self.covariance

    def describe(self, sweep: Sweep) -> dict[str, Any]:
        square, trace = float(sweep.statistics[0] ** 2), float(self.covariance.eigenvalues.sum())
        null_squares = sweep.statistics[1:] ** 2
        # A real difference widens the permutations of bins, so their mean overstates the noise.
        noise = trace if self.bins else float(null_squares.mean())
        witness = self.witness(sweep.difference)
        signal = sum(
            float(shares.sum() * deviation(witness(points), shares / shares.sum()) ** 2)
            for points, shares in self.own_groups(8000)
        )
        error = self.covariance.mmd2_error(signal)
        if noise > 2 * trace:  # the pool lacks rare rows
            error = max(error, float(null_squares.std()))
        effect = {"mmd2": square - noise, "mmd2_error": error}
        return super().describe(sweep) | effect | self.tail(square, noise)

    def tail(self, square: float, null_mean: float) -> dict[str, Any]:
        if (z := mixture_sigmas(square - self.remainder, self.covariance.eigenvalues)) is None:
            return {}
        log_p = log_tail(z)
        return {
            "asymptotic_z": z,
            "asymptotic_p_value": max(math.exp(log_p), sys.float_info.min),
            "asymptotic_log10_p": log_p / math.log(10),
            "asymptotic_caveat": self._caveat(null_mean, z),
        }

    def _caveat(self, null_mean: float, z: float) -> str | None:
        resampling, covariance = self.resampling, self.covariance
        smaller = min(self.pilot.sizes)
        if smaller < TRUSTED_ROWS:
            return "not to be trusted: a sample is too small"
        if smaller < TRUSTED_ROWS * covariance.kurtosis:
            return "not to be trusted: a few rare rows dominate"
        trace = covariance.eigenvalues.sum()
        if self.remainder > 0.25 * trace:
            return "not to be trusted: too few features stand in for this kernel"
        mean_ratio = null_mean / (trace + self.remainder)
        # One χ² has the deviation √2, and a mixture less.
        mean_is_off = abs(mean_ratio - 1) > 0.1 + 5 * math.sqrt(2 / resampling.permutations)
        is_thin = covariance.rows < min(resampling.rows, 10 * TRUSTED_ROWS * covariance.kurtosis)
        if mean_is_off or is_thin:
            return "not to be trusted: the pool is too small for these data; raise --pool"
        return (
            f"an extrapolation beyond {CHECKED_SIGMAS} sigma" if abs(z) > CHECKED_SIGMAS else None
        )
