"""One p-value from the statistic's, the pulls' and the yields'."""

import math
from typing import Any

from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.basics.tails import positive, sigmas
from nysmmd_cli.stats.nuisances.counts import Counts
from nysmmd_cli.stats.nuisances.joint import fisher, past_the_floor, ranked_product
from nysmmd_cli.stats.nuisances.posterior import PULLS_SHARE, Posterior
from nysmmd_cli.stats.nuisances.yields import compare_yields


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
        figures = zip(nuisances, posterior.pulls, posterior.errors, strict=True)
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
    counts = Counts(*plan.yields)
    found = compare_yields(counts, plan.kind.yield_response(sweep), posterior)
    p_value = fisher(shape_p, found.p_value)
    if draws := len(sweep.yield_draws):
        rng = stream(plan.settings.seed, Purpose.YIELDS)
        log_ratios = sweep.yield_draws + rng.normal(0, math.sqrt(found.allowed), draws)
        pulls = log_ratios / math.sqrt(counts.noise + found.allowed)
        p_value = ranked_product(sweep.statistics, found.p_value, pulls)
        if p_value == 1 / (draws + 1) and not any(sums.is_dominated for sums in plan.yields):
            p_value = past_the_floor(p_value, shape_p, found.p_value)
    ratio = counts.y.total / counts.x.total
    keys = {"x": counts.x.total, "y": counts.y.total, "ratio": ratio}
    keys |= {"error": ratio * math.sqrt(counts.noise), "p_value": found.p_value}
    return keys, found.posterior, p_value
