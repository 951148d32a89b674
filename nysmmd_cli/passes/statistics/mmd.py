"""The paper's statistic, with its effect size and its asymptotic tail."""

import math

from nysmmd_cli.passes.statistics.kernel import KernelStatistic
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.sections import AsymptoticTail, Description, EffectSize
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.tails import log_tail, mixture_sigmas, positive
from nysmmd_cli.stats.kernel.adaptive import Ridges
from nysmmd_cli.stats.kernel.covariance import Covariance
from nysmmd_cli.stats.kernel.statistic import Mmd
from nysmmd_cli.stats.nuisances.fit import Metric, projected
from nysmmd_cli.stats.summaries.weights import deviation
from nysmmd_cli.support.lazy import lazy

# benchmarks/tails.py measures where the approximation holds.
TRUSTED_ROWS = 200  # times the features' kurtosis, in the smaller sample
CHECKED_SIGMAS = 5
_POOL_ROWS = 10 * TRUSTED_ROWS  # likewise, in the pool
_MOST_REMAINDER = 0.25  # of the null's mean, outside the landmarks' span
_MEAN_SLACK, _MEAN_SIGMAS = 0.1, 5  # by which the draws' mean may miss the predicted one
# With many features, part of the pool gives the tail to 0.05σ in a fraction of the time.
_LEAST_POOL_SHARE, _COVARIANCE_PRODUCTS = 0.4, 2**32
_WITNESS_ROWS = 8000


class NystromMmd(KernelStatistic):
    kind = "mmd"
    is_norm = True

    @lazy
    def function(self) -> Mmd:
        return Mmd(self.resampling.maps[0].whitening())

    @lazy
    def covariance(self) -> Covariance:
        """Of the mean difference, under the null."""
        feature_map, pool = self.resampling.maps[0], self.pilot.settings.pool_size
        rows = max(int(_LEAST_POOL_SHARE * pool), _COVARIANCE_PRODUCTS // feature_map.size**2)
        return Covariance.of(feature_map, self.function.whitening, self.null.scatter(rows))

    @lazy
    def remainder(self) -> float:
        """What Ψ² gains, on average, outside the landmarks' span."""
        return 0.0

    def prepare(self) -> None:
        _ = self.covariance

    @lazy
    def _axes(self) -> Ridges:
        scatter = self.null.scatter(self.pilot.settings.pool_size // 2)
        return Ridges.fit(self.resampling.maps[0], (None,), scatter)

    def metric(self) -> Metric:
        return Metric.with_ridge(self._axes.basis, self._axes.variances)

    def without(self, directions: Floats) -> Mmd:
        basis, _ = projected(self._axes.basis, self._axes.variances, directions)
        return Mmd(basis)

    def describe(self, sweep: Sweep) -> Description:
        square = float(sweep.statistics[0] ** 2)
        size = self._grouped_size(sweep) if self.pilot.groups else self._size(sweep)
        if self.null.without_tail:
            return Description(size, tail_caveat=self.null.without_tail)
        if (z := mixture_sigmas(square - self.remainder, self.covariance.eigenvalues)) is None:
            return Description(size)
        tail = AsymptoticTail(z, positive(math.exp(log_tail(z))), log_tail(z) / math.log(10))
        return Description(size, tail, self._caveat(square - size.mmd2, z))

    def _size(self, sweep: Sweep) -> EffectSize:
        square, null_squares = float(sweep.statistics[0] ** 2), sweep.statistics[1:] ** 2
        trace = float(self.covariance.eigenvalues.sum())
        # A real difference widens the permutations of bins, so their mean overstates the noise.
        noise = trace if self.resampling.redrawn_bins else float(null_squares.mean())
        error = self.covariance.mmd2_error(self._witness_variance(sweep.difference))
        if noise > 2 * trace:  # the pool lacks rare rows
            error = max(error, float(null_squares.std()))
        return EffectSize(square - noise, error)

    def _grouped_size(self, sweep: Sweep) -> EffectSize:
        """The pool does not know which rows go together, so all comes from the draws.

        Their squares have the variance 2·tr S². No direction has more of S than √(tr S²), which
        bounds the term 4·vᵀSv of the error.
        """
        square, null_squares = float(sweep.statistics[0] ** 2), sweep.statistics[1:] ** 2
        mmd2, variance = square - float(null_squares.mean()), float(null_squares.var())
        return EffectSize(mmd2, math.sqrt(4 * max(mmd2, 0) * math.sqrt(variance / 2) + variance))

    def _witness_variance(self, difference: Floats) -> float:
        """vᵀSv, for the difference v and each sample's own covariance."""
        witness = self.witness(difference)
        return sum(
            float(shares.sum() * deviation(witness(points), shares / shares.sum()) ** 2)
            for points, shares in self.null.own_scatter(_WITNESS_ROWS)
        )

    def _caveat(self, null_mean: float, z: float) -> str | None:
        covariance, smaller = self.covariance, min(self.pilot.sizes)
        if smaller < TRUSTED_ROWS:
            return "not to be trusted: a sample is too small"
        if smaller < TRUSTED_ROWS * covariance.kurtosis:
            return "not to be trusted: a few rare rows dominate"
        trace = covariance.eigenvalues.sum()
        if self.remainder > _MOST_REMAINDER * trace:
            return "not to be trusted: too few features stand in for this kernel"
        # One χ² has the deviation √2, and a mixture less.
        slack = _MEAN_SLACK + _MEAN_SIGMAS * math.sqrt(2 / self.resampling.permutations)
        mean_is_off = abs(null_mean / (trace + self.remainder) - 1) > slack
        is_thin = covariance.rows < min(self.resampling.rows, _POOL_ROWS * covariance.kurtosis)
        if mean_is_off or is_thin:
            return "not to be trusted: the pool is too small for these data; raise --pool"
        if abs(z) > CHECKED_SIGMAS:
            return f"an extrapolation beyond {CHECKED_SIGMAS} sigma"
        return None
