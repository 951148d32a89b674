"""From the sums of pass 2 to the result."""

import numpy as np

from nysmmd_cli.passes.analysis import Analysis
from nysmmd_cli.passes.inputs import Inputs, spelled
from nysmmd_cli.passes.significance import significance
from nysmmd_cli.passes.stages import Tally
from nysmmd_cli.result import Result
from nysmmd_cli.stats.bins import BinPermutations
from nysmmd_cli.stats.tails import sigmas
from nysmmd_cli.version import __version__


def _weight_name(inputs: Inputs, sample: int) -> str | None:
    from_array = any(s.sample == sample and s.weights is not None for s in inputs.sources)
    return "(an array)" if from_array else inputs.selection.weight_columns[sample]


def conclude(analysis: Analysis, tally: Tally) -> Result:
    assert tally.difference is not None
    statistics = tally.all_statistics
    plan, resampling = analysis.plan, analysis.resampling
    settings, inputs = plan.settings, plan.inputs
    decision = analysis.decide(statistics)
    null = np.array(statistics[1:])
    null.flags.writeable = False
    selection = inputs.selection
    split_values = ",".join(map(spelled, selection.split_values))
    tested = set(plan.columns)
    constant = [name for name in selection.columns if name not in tested]
    bins = sum(resampling.bins) if isinstance(resampling, BinPermutations) else None
    return Result(
        decision="reject" if decision.reject else "fail to reject",
        reject=decision.reject,
        p_value=decision.p_value,
        statistic=float(statistics[0]),
        threshold=decision.threshold,
        statistic_kind="max_z" if settings.adaptive else "mmd",
        calibration="asymptotic" if plan.weights else "exact",
        decided_by_coin=decision.by_coin,
        z=sigmas(decision.p_value),
        **significance(analysis, statistics, tally.difference),
        x=inputs.label(0),
        y=inputs.label(1),
        files_x=inputs.files(0),
        files_y=inputs.files(1),
        n_x=resampling.n_x,
        n_y=resampling.n_y,
        n_eff_x=plan.weights[0].effective_rows if plan.weights else None,
        n_eff_y=plan.weights[1].effective_rows if plan.weights else None,
        dropped_x=plan.dropped[0],
        dropped_y=plan.dropped[1],
        dropped_by=plan.dropped_by,
        columns=plan.columns,
        skipped=inputs.skipped | dict.fromkeys(constant, "constant"),
        alpha=settings.alpha,
        permutations=settings.permutations,
        ties=settings.ties,
        permute=None if plan.weights else "rows" if bins is None else "bins",
        bins=bins,
        method=settings.method,
        kernel=settings.kernel,
        adaptive=settings.adaptive,
        weight_x=_weight_name(inputs, 0),
        weight_y=_weight_name(inputs, 1),
        landmarks=plan.landmarks,
        sampler=(settings.sampler or "akrls") if settings.method == "nystrom" else None,
        pool=None if settings.method == "exact" else settings.pool_size,
        bandwidth=plan.bandwidth,
        scale=settings.scale,
        seed=settings.seed,
        where=settings.where,
        split_by=settings.split_by and f"{selection.split_column}={split_values}",
        missing=settings.missing,
        na=list(settings.na),
        reading=settings.reading_options(),
        warnings=list(plan.notices),
        version=__version__,
        null_distribution=null,
    )
