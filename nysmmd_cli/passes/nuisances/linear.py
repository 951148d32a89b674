"""Fit X's mean features as a mixture of its variations', and judge what is left."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nysmmd_cli.checks.systematics import unscaled_variations, variation_notices
from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.nuisances.base import Nuisances
from nysmmd_cli.passes.statistics.kernel import KernelStatistic
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.sections import Description
from nysmmd_cli.stats.basics.arrays import Floats, Mapper
from nysmmd_cli.stats.basics.sums import KernelSums, Sums
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.nuisances.fit import Fit, Metric, fit
from nysmmd_cli.stats.nuisances.morph import Morph, PairedNoise, VariedMeans, parabola_terms
from nysmmd_cli.stats.nuisances.posterior import PULLS_SHARE, Posterior
from nysmmd_cli.stats.nuisances.yields import YieldResponse
from nysmmd_cli.stats.nulls.multipliers import MultiplierBootstrap, X
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.notices import Notice

_MAX_RATIO = 1e15  # of a varied sum of weights to the nominal one
# The sums of a variation that is read apart: Σw·features, then Σw and Σw².
_FEATURES, _WEIGHT, _SQUARES = slice(-2), -2, -1


class _Fitted(NamedTuple):
    morph: Morph
    fit: Fit
    function: Statistic  # blind to what the fit can move


class LinearMorph(Nuisances):
    pulls_share = PULLS_SHARE
    statistic: KernelStatistic
    _known: _Fitted | None = None  # every sweep gives the same

    @property
    def _bootstrap(self) -> MultiplierBootstrap:
        assert isinstance(self.statistic.resampling, MultiplierBootstrap)
        return self.statistic.resampling

    @lazy
    def _metric(self) -> Metric:
        return self.statistic.metric()

    def prepare(self) -> None:
        _ = self._metric

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        assert isinstance(sums, KernelSums)
        varied = self._varied_means(sums.table, rereads)
        fitted = self._fitted(varied)
        # The draws have the noise of the nominal samples, so the residual is scaled to that.
        residual = fitted.fit.residual / np.sqrt(fitted.fit.noise_ratio)
        differences = np.vstack([residual, self._bootstrap.draws(sums.table)])
        statistics = fitted.function.of(fitted.function.project(differences))
        return Sweep(statistics, fitted.fit.residual, varied=varied)

    def _varied_means(self, table: Floats, rereads: Sequence[Floats]) -> VariedMeans:
        """Of X under its other weights, and then of the variations that were read apart."""
        groups, bootstrap = self.pilot.inputs.noise_groups, self._bootstrap
        grouped = np.reshape(rereads, (len(rereads), groups, table.shape[1]))
        apart = grouped.sum(axis=1)
        means, ratios = bootstrap.varied(table)
        ratios = np.append(ratios, apart[:, _WEIGHT] / bootstrap.total_x)
        self._check_ratios(ratios)
        noises = np.append(np.zeros(len(means)), apart[:, _SQUARES] / apart[:, _WEIGHT] ** 2)
        means = np.vstack([means, apart[:, _FEATURES] / apart[:, [_WEIGHT]]])
        changes = means - bootstrap.means(table)[X]
        nominal = bootstrap.observed(table)
        return VariedMeans(nominal, changes, ratios, noises, grouped if groups > 1 else None)

    def _check_ratios(self, ratios: Floats) -> None:
        for nuisance in self.pilot.nuisances:
            for word, side in zip(("up", "down"), nuisance.sides, strict=True):
                if side is not None and not 0 < ratios[side] < _MAX_RATIO:
                    raise InputError(
                        f"{self.pilot.settings.systematics}: [{nuisance.name}] {word}: its weights "
                        "have no positive sum after the cuts, or one out of all proportion. "
                        "Check the variation."
                    )

    def _fitted(self, varied: VariedMeans | None) -> _Fitted:
        if self._known is None:
            assert varied
            morph = self._morph(varied)
            found = fit(morph, varied.nominal, self._metric)
            self._known = _Fitted(morph, found, self.statistic.without(found.directions))
        return self._known

    def _morph(self, varied: VariedMeans) -> Morph:
        nuisances, count = self.pilot.nuisances, len(varied.ratios)
        is_other_sample = np.zeros(count, bool)
        for nuisance in nuisances:
            for side, is_other in zip(nuisance.sides, nuisance.are_other_samples, strict=True):
                if is_other:
                    is_other_sample[side] = True
        paired = None
        if (grouped := varied.grouped) is not None:
            paired = PairedNoise.of(grouped[..., _FEATURES], grouped[..., _WEIGHT], is_other_sample)
        return Morph(
            *parabola_terms([nuisance.sides for nuisance in nuisances], count),
            varied.changes,
            np.log(varied.ratios),
            varied.noises * is_other_sample,
            1 / self.pilot.effective_sizes,
            paired,
        )

    def statistics_of(self, sweep: Sweep, differences: Floats) -> Floats:
        function = self._fitted(sweep.varied).function
        return function.of(function.project(differences))

    def describe(self, sweep: Sweep) -> Description:
        return Description()

    def posterior(self, sweep: Sweep) -> Posterior:
        return self._fitted(sweep.varied).fit.posterior

    def yield_response(self, sweep: Sweep) -> YieldResponse:
        morph, found, _ = self._fitted(sweep.varied)
        return YieldResponse(
            super().yield_response(sweep).linear + morph.linear @ morph.log_yields,
            morph.quadratic @ morph.log_yields,
            max(found.noise_ratio - 1, 0) * self.pilot.null_variance,
        )

    def notices(self, sweep: Sweep) -> Iterator[Notice]:
        morph = self._fitted(sweep.varied).morph
        names = [nuisance.name for nuisance in self.pilot.nuisances]
        is_reread = np.arange(len(morph.changes)) >= self._bootstrap.varied_weights
        yield from variation_notices(names, morph, self._metric, is_reread)
        if self.pilot.settings.yields:
            yield from unscaled_variations(self.pilot.nuisances, np.exp(morph.log_yields))

    def weight_factors(self, sweep: Sweep) -> Floats:
        morph, found, _ = self._fitted(sweep.varied)
        coefficients = morph.coefficients(found.posterior.pulls)
        return np.append(1 - coefficients.sum(), coefficients / np.exp(morph.log_yields))
