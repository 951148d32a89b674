"""Fit the nuisances by moving X's rows, with Gauss-Newton steps and unit Gaussian priors.

A parabola through three histograms cannot follow a peak that moves by its width. One through each
row's three values can. Slopes come from some rows in memory, and a few passes over all rows then
remove the noise of those few.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers, Mapper
from nysmmd_cli.stats.basics.spectra import eigh
from nysmmd_cli.stats.nuisances.posterior import Posterior
from nysmmd_cli.stats.nuisances.profiles import Features
from nysmmd_cli.stats.nuisances.slopes import Slopes, means_of
from nysmmd_cli.support.records import record

GROUPS = 32  # of the rows in memory, whose scatter gives the noise of a slope
# The finest wave of each stage. Fine ones alone have false minima once a peak has moved.
_STAGES = (2, 8, 48)
_MOST_NOISE = 0.75  # of the slopes' squares, that is taken off them
_CLEAR_OF_NOISE = 16  # a slope's square over its variance; a noisy one would only blur the fit
_ROWS_PER_FEATURE = 20  # for their covariance
_COVARIANCE_ROWS = 10_000
_RIDGE = 0.01  # on features of about unit variance
_SLOPES_PER_STAGE, _STEPS_PER_SLOPE, _MOST_PASSES = 8, 6, 5
_ONE_WAY_START = 0.5  # zero is a stationary point if both sides move the same way
_SETTLED = 0.05  # the χ² that one more step would gain
_SAFE_LAST_STEP = 25  # likewise; the slopes are good to a tenth, so what it leaves is noise
_IMMATERIAL = 0.01  # of the χ² that is left anyway
_SEEN = 0.15  # in deviations of the data: a weaker nuisance adds no freedom to the pulls' χ²


class WeightedRows(NamedTuple):
    values: Floats
    weights: Floats
    groups: Integers


@record
class RowFit:
    posterior: Posterior
    yield_slopes: Floats  # of the logarithm of X's yield, at the fit
    is_converged: bool
    nominal_yield: float = 1  # X's sum of weights before the fit


@record
class _Linearised:
    chosen: Integers  # features
    turn: Floats  # from their means, to coordinates of unit noise
    slopes: Floats  # by nuisance and coordinate
    information: Floats  # their products, less what their own noise adds to those

    @property
    def curvature(self) -> Floats:
        return self.information + np.eye(len(self.slopes))

    def step(self, pulls: Floats, gap: Floats) -> tuple[Floats, float]:
        """Towards closing the gap of Y's features over X's, and the χ² that it should gain."""
        gradient = self.slopes @ (gap[self.chosen] @ self.turn) - pulls
        step = np.linalg.solve(self.curvature, gradient)
        return step / max(np.abs(step).max(), 1), float(step @ gradient)

    def posterior(self, pulls: Floats) -> Posterior:
        """The pulls are K(Sr + Iν), with S the slopes, r the noise and I the information."""
        inverse, from_noise = np.linalg.inv(self.curvature), self.slopes @ self.slopes.T
        covariance = inverse @ (from_noise + np.eye(len(pulls))) @ inverse
        strengths, axes = eigh(self.information)
        seen = axes[:, strengths > _SEEN**2]
        # How the pulls scatter if the priors are right.
        spread = (
            seen.T @ inverse @ (from_noise + self.information @ self.information) @ inverse @ seen
        )
        chi2 = float(pulls @ seen @ np.linalg.solve(spread, pulls @ seen))
        return Posterior(pulls, covariance, chi2, seen.shape[1])


@record
class RowFitter:
    features: Features
    rows_at: Callable[[Floats], WeightedRows]  # those of X in memory, at these pulls
    share_in_memory: float
    size_y: float  # effective rows
    mapper: Mapper

    def fit(
        self, count: int, of_y: Floats, streamed_gap: Callable[[Floats], Floats] | None
    ) -> RowFit:
        """`of_y` are the mean features of Y's pool, and `streamed_gap` uses all rows of both."""
        slopes = self._slopes(np.zeros(count), None)
        pulls: Floats = slopes.is_one_way * _ONE_WAY_START
        if pulls.any():
            slopes = self._slopes(pulls, slopes.next_probes)
        for finest in _STAGES:
            for _ in range(_SLOPES_PER_STAGE):
                linear = self._linearised(slopes, finest)
                pulls, is_settled = self._descended(pulls, of_y, linear)
                if slopes.hold_at(pulls):
                    break
                slopes = self._slopes(pulls, slopes.next_probes)
        for _ in range(_MOST_PASSES if streamed_gap else 0):
            assert streamed_gap
            # The rows in memory follow a move well, so they need only be put on the right level.
            gap = streamed_gap(pulls)
            _, gain = linear.step(pulls, gap)
            pulls, is_settled = self._descended(pulls, gap + self._means(pulls), linear)
            is_settled &= gain < max(_SAFE_LAST_STEP, self._immaterial(gap, linear))
            if is_settled:
                break
            if not slopes.hold_at(pulls):
                slopes = self._slopes(pulls, slopes.next_probes)
                linear = self._linearised(slopes, _STAGES[-1])
        return RowFit(linear.posterior(pulls), slopes.of_yield, is_settled)

    def _slopes(self, pulls: Floats, probes: Floats | None) -> Slopes:
        return Slopes.at(pulls, probes, self._sums, self.mapper)

    @staticmethod
    def _immaterial(gap: Floats, linear: _Linearised) -> float:
        return _IMMATERIAL * float(np.sum((gap[linear.chosen] @ linear.turn) ** 2))

    def _sums(self, pulls: Floats) -> Floats:
        return self.features.sums(*self.rows_at(pulls), GROUPS)

    def _means(self, pulls: Floats) -> Floats:
        return means_of(self._sums(pulls))

    def _descended(self, pulls: Floats, target: Floats, linear: _Linearised) -> tuple[Floats, bool]:
        """Steps along fixed slopes, each halved if it leaves more to do; and if they settle."""
        gap = target - self._means(pulls)
        step, gain = linear.step(pulls, gap)
        for _ in range(_STEPS_PER_SLOPE):
            if gain < _SETTLED:
                break
            new_gap = target - self._means(pulls + step)
            new_step, new_gain = linear.step(pulls + step, new_gap)
            if new_gain < gain:
                pulls, gap, step, gain = pulls + step, new_gap, new_step, new_gain
            else:
                step = step / 2
        return pulls, gain < max(1, self._immaterial(gap, linear))

    def _linearised(self, slopes: Slopes, finest: int) -> _Linearised:
        clarity = np.max(slopes.values**2 / np.maximum(slopes.variances, 1e-30), axis=0)
        rows, fineness = self.rows_at(slopes.pulls), self.features.fineness
        # The scores stay even with no slope: a column that does not move is a yardstick for others.
        clarity[fineness == 0] = np.inf
        is_wanted = (clarity > _CLEAR_OF_NOISE) & (fineness <= finest)
        most = max(min(len(rows.weights), _COVARIANCE_ROWS) // _ROWS_PER_FEATURE, 1)
        ranked = np.flatnonzero(is_wanted)[np.argsort(-clarity[is_wanted], kind="stable")]
        chosen = np.sort(ranked[:most])
        turn = self._turn(rows, chosen)
        turned, errors = slopes.values[:, chosen] @ turn, slopes.errors[..., chosen] @ turn
        return _Linearised(
            chosen, turn, turned, _less_noise(turned, errors.reshape(len(turned), -1))
        )

    def _turn(self, rows: WeightedRows, chosen: Integers) -> Floats:
        """From the covariance of X's mean, given its weights, and of Y's, given its size."""
        stride = -(-len(rows.weights) // _COVARIANCE_ROWS)
        features, weights = (
            self.features.of_rows(rows.values[::stride], chosen),
            rows.weights[::stride],
        )
        masses = np.abs(weights) / np.abs(weights).sum()
        of_x = (weights / weights.sum()) ** 2 * self.share_in_memory / stride
        shares = of_x + masses / self.size_y
        scaled = (features - masses @ features) * np.sqrt(shares)[:, None]
        variances, axes = eigh(scaled.T @ scaled)
        return axes / np.sqrt(variances + _RIDGE * shares.sum())


def _less_noise(slopes: Floats, errors: Floats) -> Floats:
    """The products of the slopes, less those of their errors, but never near zero."""
    sizes, axes = eigh(slopes @ slopes.T)
    root = axes * np.sqrt(np.maximum(sizes, 1e-12))
    inverse = np.linalg.inv(root)
    shares, turn = eigh(inverse @ errors @ errors.T @ inverse.T)
    return root @ turn * (1 - np.minimum(shares, _MOST_NOISE)) @ turn.T @ root.T
