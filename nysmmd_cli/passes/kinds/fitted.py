"""The kernel tests of what is left once X's nuisances are fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nysmmd_cli.checks.systematics import unscaled_variations, variation_notices
from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.kinds.kernel import KernelKind
from nysmmd_cli.passes.kinds.weighted import Bootstrapped, Weighted, WeightedAdaptive
from nysmmd_cli.stats.basics.arrays import Floats, Mapper, Sums
from nysmmd_cli.stats.kernel.adaptive import MaxZ, Ridges
from nysmmd_cli.stats.kernel.features import map_columns
from nysmmd_cli.stats.kernel.statistic import Mmd, Statistic
from nysmmd_cli.stats.nuisances.fit import Fit, Metric, fit, outside
from nysmmd_cli.stats.nuisances.morph import Morph, PairedNoise
from nysmmd_cli.stats.nuisances.posterior import PULLS_SHARE, Posterior
from nysmmd_cli.stats.nuisances.yields import YieldResponse
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.notices import Notice

_MAX_RATIO = 1e15  # of a varied sum of weights to the nominal one
_NOTHING_LEFT = 1e-6  # of the variance: the nuisances span all that a discrete table can do


class Fitted(Bootstrapped):
    alpha_share = 1 - PULLS_SHARE

    @lazy
    def metric(self) -> Metric:
        raise NotImplementedError

    def residual_statistic(self, directions: Floats) -> Statistic:
        raise NotImplementedError

    def fit(self) -> None:
        _ = self.metric, self.pooled_root

    def _variations(self, sums: Floats, rereads: Sequence[Floats]) -> dict[str, Any]:
        means, ratios = self.resampling.varied(sums)
        grouped = np.reshape(rereads, (len(rereads), self.pilot.inputs.noise_groups, len(sums[0])))
        apart = grouped.sum(axis=1)
        ratios = np.append(ratios, apart[:, -2] / self.resampling.total_x)
        for nuisance in self.pilot.nuisances:
            for word, side in zip(("up", "down"), nuisance.sides, strict=True):
                if side is not None and not 0 < ratios[side] < _MAX_RATIO:
                    raise InputError(
                        f"{self.pilot.settings.systematics}: [{nuisance.name}] {word}: its weights "
                        "have no positive sum after the cuts, or one out of all proportion. "
                        "Check the variation."
                    )
        return {
            "nominal": self.resampling.observed(sums),
            "changes": np.vstack([means, apart[:, :-2] / apart[:, -2:-1]]) - sums[0, :-2],
            "ratios": ratios,
            "noises": np.append(np.zeros(len(means)), apart[:, -1] / apart[:, -2] ** 2),
        } | ({"grouped": grouped} if self.pilot.inputs.noise_groups > 1 else {})

    def _paired_noise(self, grouped: Floats, variations: int) -> PairedNoise:
        """`grouped` has the sums of each variation that is read apart, and the nominal last."""
        features, weights = grouped[..., :-2], grouped[..., -2:-1]
        totals = weights.sum(axis=1, keepdims=True)
        errors = (features - weights * features.sum(axis=1, keepdims=True) / totals) / totals
        changes = np.zeros((variations, *errors[-1].shape))
        changes[-len(errors) :] = errors - errors[-1]
        for nuisance in self.pilot.nuisances:
            for side, is_other in zip(nuisance.sides, nuisance.are_other_samples, strict=True):
                if is_other:
                    changes[side] = 0
        return PairedNoise(errors[-1], changes)

    def _model(self, found: dict[str, Any]) -> Morph:
        linear, quadratic = np.zeros((2, len(self.pilot.nuisances), len(found["ratios"])))
        noises = np.zeros(len(found["ratios"]))
        for row, nuisance in enumerate(self.pilot.nuisances):
            is_mirrored = None in nuisance.sides
            for sign, side, is_own in zip(
                (1, -1), nuisance.sides, nuisance.are_other_samples, strict=True
            ):
                if side is not None:
                    linear[row, side], quadratic[row, side] = (
                        (sign, 0) if is_mirrored else (sign / 2, 0.5)
                    )
                    noises[side] = is_own * found["noises"][side]
        varied = (found["changes"], np.log(found["ratios"]), noises)
        paired = self._paired_noise(found["grouped"], len(noises)) if "grouped" in found else None
        return Morph(linear, quadratic, *varied, 1 / self.pilot.effective_sizes, paired)

    def _fitted(self, found: dict[str, Any]) -> tuple[Fit, Statistic]:
        if "_fit" not in vars(self):  # every sweep gives the same
            fitted = fit(self._model(found), found["nominal"], self.metric)
            self._fit = fitted, self.residual_statistic(fitted.directions)
        return self._fit

    def _statistics(self, found: dict[str, Any], draws: Floats) -> Floats:
        """Of the residual, and of null draws, both in units of the nominal samples' noise."""
        fitted, statistic = self._fitted(found)
        residual = fitted.residual / np.sqrt(fitted.noise_ratio)
        return statistic.of(statistic.project(np.vstack([residual, draws])))

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        found = self._variations(sums, rereads)
        statistics = self._statistics(found, self.resampling.draws(sums))
        return Sweep(statistics, self._fitted(found)[0].residual, found)

    def pooled_statistics(self, sweep: Sweep, differences: Floats) -> Floats:
        return self._statistics(sweep.details, differences)[1:]

    def posterior(self, sweep: Sweep) -> Posterior:
        return self._fitted(sweep.details)[0].posterior

    def yield_response(self, sweep: Sweep) -> YieldResponse:
        morph, (fitted, _) = self._model(sweep.details), self._fitted(sweep.details)
        return YieldResponse(
            super().yield_response(sweep).linear + morph.linear @ morph.log_yields,
            morph.quadratic @ morph.log_yields,
            max(fitted.noise_ratio - 1, 0) * self.pilot.null_variance,
        )

    def late_notices(self, sweep: Sweep) -> Iterator[Notice]:
        names = [nuisance.name for nuisance in self.pilot.nuisances]
        is_reread = np.arange(len(sweep.details["ratios"])) >= self.resampling.varied_weights
        yield from variation_notices(names, self._model(sweep.details), self.metric, is_reread)
        if self.pilot.settings.yields:
            yield from unscaled_variations(self.pilot.nuisances, sweep.details["ratios"])

    def morph(self, sweep: Sweep) -> Floats:
        coefficients = self._model(sweep.details).coefficients(self.posterior(sweep).pulls)
        return np.append(1 - coefficients.sum(), coefficients / sweep.details["ratios"])

    def describe(self, sweep: Sweep) -> dict[str, Any]:
        return KernelKind.describe(self, sweep)


class FittedPlain(Fitted, Weighted):
    @lazy
    def _ridges(self) -> Ridges:
        groups = self.variance_groups(self.pilot.settings.pool_size // 2)
        return Ridges.fit(self.resampling.maps[0], (None,), groups)

    @lazy
    def metric(self) -> Metric:
        return Metric.with_ridge(self._ridges.basis, self._ridges.variances)

    def residual_statistic(self, directions: Floats) -> Statistic:
        return Mmd(_projected(self._ridges, directions)[0])


class FittedAdaptive(Fitted, WeightedAdaptive):
    @lazy
    def metric(self) -> Metric:
        """That of half the median bandwidth."""
        own, (_, columns) = self.statistic.per_map[-2], list(map_columns(self.resampling.maps))[-2]
        basis = np.zeros((self.resampling.width, own.basis.shape[1]))
        basis[columns] = own.basis
        return Metric.with_ridge(basis, own.variances)

    def residual_statistic(self, directions: Floats) -> Statistic:
        per_map = []
        for own, (_, columns) in zip(
            self.statistic.per_map, map_columns(self.resampling.maps), strict=True
        ):
            basis, covariance = _projected(own, directions[:, columns])
            weights = np.maximum(np.linalg.eigvalsh(covariance) * own.filters[0, 0], _NOTHING_LEFT)
            cumulants = np.array([[(weights**k).sum()] for k in (1, 2, 3)])
            per_map.append(replace(own, basis=basis, cumulants=cumulants))
        return MaxZ(tuple(per_map), self.ridges)


def _projected(own: Ridges, directions: Floats) -> tuple[Floats, Floats]:
    """The basis without the directions that the fit can move, and the null covariance in it."""
    projection = outside(own.basis, directions)
    covariance = projection * own.variances @ projection
    is_left = np.trace(covariance) > _NOTHING_LEFT * own.variances.sum()
    return own.basis @ projection * is_left, covariance
