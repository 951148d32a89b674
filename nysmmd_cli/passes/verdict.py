"""One p-value from the statistic's, the pulls' and the yields'."""

import math
from dataclasses import replace

import numpy as np

from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.sections import NuisanceFit, Pull, Ranking, Verdict, Yields
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.basics.tails import positive, sigmas
from nysmmd_cli.stats.nuisances.counts import Counts
from nysmmd_cli.stats.nuisances.joint import fisher, past_the_floor, ranked_product
from nysmmd_cli.stats.nuisances.posterior import Posterior
from nysmmd_cli.stats.nuisances.yields import YieldFit, compare_yields


def verdict(plan: Plan, sweep: Sweep) -> Verdict:
    test, settings = plan.procedure, plan.settings
    decision, posterior = test.decide(sweep.statistics), test.nuisances.posterior(sweep)
    draws = np.array(sweep.statistics[1:])
    draws.flags.writeable = False
    p_value = test.statistic.p_value(PValue.ranked(decision.p_value, len(draws)), sweep)
    reject = decision.reject or (p_value.by_counts and p_value.value <= settings.alpha)
    observed = float(sweep.statistics[0])
    ranking = Ranking(
        test.statistic.kind, observed, decision.threshold, p_value, decision.by_coin, draws
    )
    if share := test.nuisances.pulls_share:
        p_value = _with_pulls(p_value, posterior.p_value, share)
        reject = reject or p_value.value <= settings.alpha
    yields = None
    if settings.yields:
        counts = _nominal_counts(plan)
        found = compare_yields(counts, test.nuisances.yield_response(sweep), posterior)
        error = counts.y.total / counts.x.total * math.sqrt(counts.noise)
        yields = Yields(counts.x.total, counts.y.total, error, found.p_value, shapes=p_value)
        p_value, posterior = (
            _with_yields(p_value, counts, found, sweep, settings.seed),
            found.posterior,
        )
        reject = p_value.value <= settings.alpha
    fit = _fit(plan, posterior) if plan.inputs.nuisances else None
    return Verdict(bool(reject), p_value, sigmas(p_value.value), ranking, fit, yields)


def _nominal_counts(plan: Plan) -> Counts:
    """The nuisances' response starts from X's yield before any fit."""
    x, y = plan.yields
    if fit := plan.inputs.row_fit:
        x = x.scaled(fit.nominal_yield / x.total)
    return Counts(x, y)


def _with_pulls(residual: PValue, pulls_p: float, share: float) -> PValue:
    """Bonferroni's, with this share of alpha for the pulls."""
    of_residual, of_pulls = residual.value / (1 - share), pulls_p / share
    is_bound = residual.is_bound and of_residual <= of_pulls
    return PValue(positive(min(of_residual, of_pulls, 1)), is_bound)


def _with_yields(
    shapes: PValue, counts: Counts, found: YieldFit, sweep: Sweep, seed: int
) -> PValue:
    """The yields are compared given what the shapes say of the nuisances.

    So the two comparisons are independent, unless the rows' weights tie their noise together.
    """
    if not (draws := len(sweep.yield_draws)):
        return replace(shapes, value=fisher(shapes.value, found.p_value))
    from_nuisances = stream(seed, Purpose.YIELDS).normal(0, math.sqrt(found.allowed), draws)
    pulls = (sweep.yield_draws + from_nuisances) / math.sqrt(counts.noise + found.allowed)
    ranked = PValue.ranked(ranked_product(sweep.statistics, found.p_value, pulls), draws)
    if ranked.is_bound and not (counts.x.is_dominated or counts.y.is_dominated):
        ranked = replace(ranked, value=past_the_floor(ranked.value, shapes.value, found.p_value))
    is_at_floor = ranked.value == 1 / (draws + 1)
    return PValue(ranked.value, is_at_floor or shapes.is_bound)


def _fit(plan: Plan, posterior: Posterior) -> NuisanceFit:
    figures = zip(plan.inputs.nuisances, posterior.pulls, posterior.errors, strict=True)
    pulls = (Pull(each.name, float(pull), float(error)) for each, pull, error in figures)
    return NuisanceFit(tuple(pulls), positive(posterior.p_value))
