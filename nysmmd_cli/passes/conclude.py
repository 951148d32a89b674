"""From the sums of pass 2 to the outcome."""

from collections.abc import Iterable

from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.passes.verdict import verdict
from nysmmd_cli.result.outcome import Compared, Method, Outcome, Sample, Thinned


def conclude(plan: Plan, sweep: Sweep, loops: Iterable[str] = ()) -> Outcome:
    """`loops` are those that other processes ran, if this one did not."""
    nuisances = plan.procedure.nuisances
    return Outcome(
        verdict(plan, sweep),
        nuisances.describe(sweep),
        _compared(plan),
        _method(plan, loops),
        plan.settings.without_secrets(),
        (*plan.notices, *nuisances.notices(sweep)),
    )


def _compared(plan: Plan) -> Compared:
    selection, tested = plan.inputs.selection, plan.pilot.names
    constant = dict.fromkeys((name for name in selection.columns if name not in tested), "constant")
    split_by = f"{selection.split_column}={','.join(map(spelled, selection.split_values))}"
    return Compared(
        _sample(plan, 0),
        _sample(plan, 1),
        tuple(tested),
        plan.inputs.skipped | constant,
        plan.dropped_by,
        split_by if plan.settings.split_by else None,
        selection.group_columns,
        exploded=selection.lists,
    )


def _sample(plan: Plan, sample: int) -> Sample:
    inputs, pilot = plan.inputs, plan.pilot
    has_array = any(own.sample == sample and own.weights is not None for own in inputs.sources)
    effective = plan.weights[sample].effective_rows if plan.weights else float(pilot.sizes[sample])
    return Sample(
        inputs.label(sample),
        inputs.files(sample),
        pilot.sizes[sample],
        plan.dropped[sample],
        "(an array)" if has_array else inputs.selection.weight_columns[sample],
        effective if inputs.selection.is_weighted else None,
        plan.groups[sample].count if plan.groups else None,
        _thinned(plan, sample),
    )


def _thinned(plan: Plan, sample: int) -> Thinned | None:
    if not (thinnings := plan.inputs.selection.thinnings):
        return None
    own, kept = thinnings[sample], plan.pilot.sizes[sample]
    return Thinned(own.time, own.slowest, own.step, own.walkers, own.by_weight, kept)


def _method(plan: Plan, loops: Iterable[str]) -> Method:
    null, resampling = plan.procedure.null, plan.job.resampling
    has_uncertain_yield = plan.settings.yields and plan.inputs.nuisances
    return Method(
        null.is_exact
        and not (plan.reference_shares_rows or has_uncertain_yield or plan.settings.tolerance),
        null.permuted(resampling),
        resampling.redrawn_bins,
        plan.landmarks,
        plan.bandwidth,
        plan.reference,
        "+".join(sorted(set(loops))) or resampling.loop,
    )
