"""From the sums of pass 2 to the result."""

from collections.abc import Iterable

import numpy as np

from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.verdict import verdict
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.version import __version__


def _weight_name(inputs: Inputs, sample: int) -> str | None:
    from_array = any(s.sample == sample and s.weights is not None for s in inputs.sources)
    return "(an array)" if from_array else inputs.selection.weight_columns[sample]


def conclude(plan: Plan, sweep: Sweep, loops: Iterable[str] = ()) -> Outcome:
    """`loops` are those that other processes ran, if this one did not."""
    kind, statistics = plan.kind, sweep.statistics
    settings, inputs, resampling = plan.settings, plan.inputs, plan.job.resampling
    null = np.array(statistics[1:])
    null.flags.writeable = False
    selection = inputs.selection
    split_values = ",".join(map(spelled, selection.split_values))
    tested = set(kind.pilot.names)
    constant = [name for name in selection.columns if name not in tested]
    effective = kind.pilot.effective_sizes.tolist() if selection.is_weighted else [None, None]
    is_approximate = plan.reference_shares_rows or (settings.yields and inputs.nuisances)
    return Outcome(
        **verdict(plan, sweep),
        statistic=float(statistics[0]),
        statistic_kind=kind.statistic_kind,
        calibration="asymptotic" if is_approximate else kind.calibration,
        **kind.describe(sweep),
        x=inputs.label(0),
        y=inputs.label(1),
        files_x=inputs.files(0),
        files_y=inputs.files(1),
        n_x=resampling.n_x,
        n_y=resampling.n_y,
        n_eff_x=effective[0],
        n_eff_y=effective[1],
        dropped_x=plan.dropped[0],
        dropped_y=plan.dropped[1],
        dropped_by=plan.dropped_by,
        columns=kind.pilot.names,
        skipped=inputs.skipped | dict.fromkeys(constant, "constant"),
        alpha=settings.alpha,
        permutations=settings.permutations,
        ties=settings.ties,
        method=settings.method,
        kernel=settings.kernel,
        scan=settings.scan,
        adaptive=settings.adaptive,
        weight_x=_weight_name(inputs, 0),
        weight_y=_weight_name(inputs, 1),
        landmarks=plan.landmarks,
        sampler=(settings.sampler or "akrls") if settings.method == "nystrom" else None,
        pool=settings.pool_size if plan.landmarks else None,
        bandwidth=plan.bandwidth,
        scale=settings.scale,
        scale_from=plan.reference,
        systematics=settings.systematics,
        seed=settings.seed,
        where=settings.where,
        where_x=settings.where_x,
        where_y=settings.where_y,
        define=list(settings.define),
        define_x=list(settings.define_x),
        define_y=list(settings.define_y),
        file_weight=list(settings.file_weight),
        split_by=settings.split_by and f"{selection.split_column}={split_values}",
        missing=settings.missing,
        na=list(settings.na),
        reading=settings.reading_options(),
        loop="+".join(sorted(set(loops))) or resampling.loop,
        warnings=[*plan.notices, *kind.late_notices(sweep)],
        version=__version__,
        null_distribution=null,
    )
