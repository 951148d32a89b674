"""Between the passes: fix the scale, the bandwidth, the landmarks and how rows become sums.

Without weights or a reference, all of them come from the pooled rows and never from their labels.
That is what keeps the level exact: relabelling the rows would change none of them.
"""

from dataclasses import field
from functools import cached_property, partial

from nysmmd_cli.checks.angles import angle_notices
from nysmmd_cli.checks.columns import column_notices
from nysmmd_cli.checks.dependence import dependence_notices
from nysmmd_cli.checks.duplicates import duplicate_notices
from nysmmd_cli.checks.kernel import shared_reference_notices
from nysmmd_cli.checks.rows import row_notices
from nysmmd_cli.checks.systematics import hidden_shapes, idle_normalisations, tested_factors
from nysmmd_cli.checks.weight_columns import log_weight_notices
from nysmmd_cli.checks.weights import weight_notices
from nysmmd_cli.config.exclusions import VARYING_WEIGHTS
from nysmmd_cli.config.settings import Settings
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.usable_rows import UsableRows
from nysmmd_cli.passes.accumulate import Job
from nysmmd_cli.passes.pilot import Pilot, pilot_of
from nysmmd_cli.passes.procedure import Procedure, null_for, statistic_for
from nysmmd_cli.passes.reference import Reference
from nysmmd_cli.passes.testable import check_enough_groups, check_usable
from nysmmd_cli.stats.basics.arrays import Mapper, both
from nysmmd_cli.stats.kernel.kernels import median_distance
from nysmmd_cli.stats.summaries.groups import GroupCount
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.stats.summaries.weights import WeightSums
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.records import record


@record
class Plan:
    settings: Settings
    job: Job
    sample_pools: tuple[Pool, ...]  # of X and of Y
    moments: Moments
    weights: tuple[WeightSums, ...]  # of X and of Y, or none
    bandwidth: float
    landmarks: int | None
    dropped: tuple[int, ...]
    notices: tuple[Notice, ...]
    dropped_by: dict[str, int] = field(default_factory=dict)
    reference: str | None = None
    reference_shares_rows: bool = False
    yields: tuple[WeightSums, ...] = ()  # of X and of Y, with or without weights
    groups: tuple[GroupCount, ...] = ()

    @property
    def inputs(self) -> Inputs:
        return self.job.pooled.inputs

    @cached_property
    def pilot(self) -> Pilot:
        scaling, resampling = self.job.scaling, self.job.resampling
        found = (self.sample_pools, self.moments, self.weights, scaling, self.inputs, self.groups)
        sizes = resampling.n_x, resampling.n_y
        return Pilot(self.settings, scaling.kept_names(self.inputs), sizes, *found)

    @cached_property
    def procedure(self) -> Procedure:
        return Procedure(self.pilot, self.job.resampling)


def make_plan(
    inputs: Inputs,
    survey: Survey,
    settings: Settings,
    mapper: Mapper,
    reference: Reference | None = None,
    *,
    warn: bool = True,
) -> Plan:
    check_usable(inputs, survey)
    pilot = pilot_of(inputs, survey, settings)
    if pilot.weights:
        settings.check_together(VARYING_WEIGHTS)
    if pilot.groups:
        check_enough_groups(inputs, pilot.groups, bool(pilot.weights), settings.alpha)
    bandwidth = settings.bandwidth
    if reference:
        pilot, median = reference.applied(pilot, mapper)
        bandwidth = bandwidth or median or 1.0
    statistic, null = statistic_for(settings), null_for(pilot)
    statistic.check_size(sum(pilot.sizes), len(inputs.selection.columns), inputs.labels)
    bandwidth = bandwidth or median_distance(pilot.typical(), mapper) or pilot.spread or 1.0
    shared = reference if reference and reference.shares_rows else None

    def found_notices() -> tuple[Notice, ...]:
        # A thinned chain still repeats a few rows, and its step allows for that.
        is_thinned = any(own.slowest for own in inputs.selection.thinnings)
        return (
            *inputs.notices,
            *column_notices(inputs.selection, survey),
            *angle_notices(inputs, survey),
            *log_weight_notices(inputs, survey),
            *row_notices(inputs, survey),
            *dependence_notices(inputs, survey),
            *(() if pilot.groups or is_thinned else duplicate_notices(inputs, survey)),
            *weight_notices(inputs, pilot.unit_weights if pilot.weights else ()),
            *(shared_reference_notices(len(shared.summary.pool)) if shared else ()),
            *statistic.notices(pilot),
            *null.notices(),
            *idle_normalisations(inputs.nuisances, settings.yields),
            *tested_factors(inputs, survey),
            *hidden_shapes(settings),
        )

    design = partial(statistic.design, pilot, null, bandwidth, mapper)
    notices, resampling = both(mapper, found_notices if warn else tuple, design)
    return Plan(
        settings,
        Job(UsableRows(inputs, survey.counts), pilot.scaling, resampling),
        pilot.sample_pools,
        pilot.moments,
        pilot.weights,
        bandwidth,
        statistic.landmarks(pilot),
        tuple(summary.dropped for summary in survey.samples),
        notices,
        survey.dropped_by(inputs.selection.checked_names),
        reference.inputs.labels[0] if reference else None,
        bool(shared),
        tuple(WeightSums.of(summary.weights) for summary in survey.samples),
        pilot.groups,
    )
