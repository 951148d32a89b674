"""One p-value from the statistic's, the pulls' and the yields'."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.stats.streams import Purpose, stream
from nysmmd_cli.stats.systematics import PULLS_SHARE, Posterior
from nysmmd_cli.stats.tails import sigmas
from nysmmd_cli.stats.yields import (
    fisher,
    gaussian_p_values,
    poisson_p_value,
    positive,
    ranked_product,
)

_FELT = 0.1  # of the yields' own variance, from which on the nuisances count in that comparison


def verdict(plan: Plan, sweep: Sweep) -> dict[str, Any]:
    kind, settings, nuisances = plan.kind, plan.settings, plan.inputs.nuisances
    decision, posterior = kind.decide(sweep.statistics), kind.posterior(sweep)
    p_value, reject = decision.p_value, decision.reject
    keys: dict[str, Any] = {"threshold": decision.threshold, "decided_by_coin": decision.by_coin}
    if plan.inputs.is_varied:
        p_value = positive(min(p_value / kind.alpha_share, posterior.p_value / PULLS_SHARE, 1))
        reject = reject or p_value <= settings.alpha
    if settings.yields:
        keys["shape_p_value"] = p_value
        keys["yields"], posterior, p_value = _with_yields(plan, sweep, posterior, p_value)
        reject = p_value <= settings.alpha
    if nuisances:
        figures = zip(
            nuisances, posterior.pulls, np.sqrt(np.diag(posterior.covariance)), strict=True
        )
        keys["nuisances"] = [
            {"name": n.name, "pull": float(p), "error": float(e)} for n, p, e in figures
        ]
        keys |= {"residual_p_value": decision.p_value, "pulls_p_value": positive(posterior.p_value)}
    words = "reject" if reject else "fail to reject"
    return keys | {
        "p_value": p_value,
        "z": sigmas(p_value),
        "reject": bool(reject),
        "decision": words,
    }


def _with_yields(
    plan: Plan, sweep: Sweep, posterior: Posterior, shape_p: float
) -> tuple[dict[str, float], Posterior, float]:
    """The yields are compared given what the shapes say of the nuisances, and then fitted too.

    So the two comparisons are independent, unless the rows' weights tie their noise together.
    """
    x, y = plan.yields
    ratio, noise = y.total / x.total, 1 / x.effective_rows + 1 / y.effective_rows
    sizes = np.log1p([nuisance.normalisation for nuisance in plan.inputs.nuisances])
    slopes = sizes + posterior.yield_slopes
    gap = (
        math.log(y.total) - math.log(x.total) - posterior.log_yield - float(sizes @ posterior.pulls)
    )
    leverage = posterior.covariance @ slopes
    allowed = float(slopes @ leverage) + posterior.yield_noise
    variance = noise + allowed
    if plan.inputs.nuisances:
        yield_p = float(gaussian_p_values(np.array(gap / math.sqrt(variance))))
    else:
        yield_p = poisson_p_value(x, y)
    p_value = fisher(shape_p, yield_p)
    if count := len(sweep.yield_draws):
        spread = stream(plan.settings.seed, Purpose.YIELDS).normal(0, math.sqrt(allowed), count)
        pulls = (sweep.yield_draws + spread) / math.sqrt(variance)
        p_value = ranked_product(sweep.statistics, yield_p, pulls)
    is_felt = allowed > _FELT * noise
    fitted = replace(
        posterior,
        pulls=posterior.pulls + leverage * gap / variance,
        covariance=posterior.covariance - np.outer(leverage, leverage) / variance,
        chi2=posterior.chi2 + is_felt * gap**2 / variance,
        freedom=posterior.freedom + is_felt,
    )
    error = ratio * math.sqrt(noise)
    found = {"x": x.total, "y": y.total, "ratio": ratio, "error": error, "p_value": yield_p}
    return found, fitted, p_value
