"""From the sums of pass 2 to the result."""

from functools import cached_property

import numpy as np

from nysmmd_cli.passes.inputs import spelled
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.result import Result
from nysmmd_cli.stats.arrays import Floats, Mapper
from nysmmd_cli.stats.decision import Decision, decide
from nysmmd_cli.stats.statistic import Mmd, Statistic
from nysmmd_cli.stats.streams import Purpose, stream
from nysmmd_cli.version import __version__


class Analysis:
    """What follows from the plan alone, each part worked out when it is first needed."""

    def __init__(self, plan: Plan, mapper: Mapper) -> None:
        self.plan, self.mapper = plan, mapper
        self.resampling = plan.job.resampling

    @cached_property
    def statistic(self) -> Statistic:
        return Mmd(self.resampling.maps[0].whitening())

    def reduce(self, sums: Floats) -> Floats:
        return self.resampling.statistics(sums, self.statistic, self.mapper)

    def decide(self, statistics: Floats) -> Decision:
        settings = self.plan.settings
        coin = stream(settings.seed, Purpose.COIN).random() if settings.ties == "random" else None
        return decide(statistics[0], statistics[1:], settings.alpha, is_norm=True, coin=coin)


def conclude(analysis: Analysis, statistics: Floats) -> Result:
    """`statistics` holds the observed one, then the permuted ones."""
    plan, resampling = analysis.plan, analysis.resampling
    settings, inputs = plan.settings, plan.inputs
    decision = analysis.decide(statistics)
    null = np.array(statistics[1:])
    null.flags.writeable = False
    selection = inputs.selection
    split_values = ",".join(map(spelled, selection.split_values))
    constant = [name for name in selection.columns if name not in set(plan.columns)]
    return Result(
        decision="reject" if decision.reject else "fail to reject",
        reject=decision.reject,
        p_value=decision.p_value,
        statistic=float(statistics[0]),
        threshold=decision.threshold,
        statistic_kind="mmd",
        decided_by_coin=decision.by_coin,
        x=inputs.label(0),
        y=inputs.label(1),
        files_x=inputs.files(0),
        files_y=inputs.files(1),
        n_x=resampling.n_x,
        n_y=resampling.n_y,
        dropped_x=plan.dropped[0],
        dropped_y=plan.dropped[1],
        columns=plan.columns,
        skipped=inputs.skipped | dict.fromkeys(constant, "constant"),
        alpha=settings.alpha,
        permutations=settings.permutations,
        ties=settings.ties,
        landmarks=resampling.maps[0].size,
        sampler=settings.sampler or "akrls",
        pool=settings.pool_size,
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
