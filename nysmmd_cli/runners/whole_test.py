"""The whole test, from the samples to the result."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from nysmmd_cli.checks.files import file_notices
from nysmmd_cli.config.options import DEFAULT_WORKER_TIMEOUT
from nysmmd_cli.config.settings import Describing, Execution, Settings
from nysmmd_cli.errors import OptionError, OutputError
from nysmmd_cli.inputs.beside import locate_reference
from nysmmd_cli.inputs.choosing.requests import requests_of
from nysmmd_cli.inputs.files.locate import Samples, locate
from nysmmd_cli.inputs.files.scratch import Scratch, temporary_scratch
from nysmmd_cli.inputs.prepare import prepare
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.systematics.variations import Variations, locate_variations
from nysmmd_cli.passes.conclude import conclude
from nysmmd_cli.passes.plan import Plan, make_plan
from nysmmd_cli.passes.procedure import statistic_for
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.runners.journal import Journal
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.runners.thinning import with_thinning
from nysmmd_cli.runners.two_passes import (
    at_common_precision,
    at_fitted_nuisances,
    first_pass,
    second_pass,
    surveyed_reference,
)
from nysmmd_cli.runners.work.names import SPOOLS, check_outputs
from nysmmd_cli.stats.native.compiled import chosen
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.threads import Threads, running

if TYPE_CHECKING:
    from nysmmd_cli.passes.explain import Explanation


_SPOOL_REMEDY = "This input is spooled first, so give --work-dir on a disk that the workers see"


class Finished(NamedTuple):
    result: Outcome
    explanation: "Explanation | None"
    unwritten: OutputError | None  # the scores, whose failure must not cost the result


def test_samples(
    x: Any, y: Any, settings: Settings, wanted: Describing, execution: Execution, progress: Progress
) -> Finished:
    with planned(x, y, settings, execution, progress) as (plan, runner, journal):
        sweep = second_pass(plan, runner, journal)
        return finish(plan, sweep, wanted, runner.threads, runner.loops)


def finish(
    plan: Plan, sweep: Sweep, wanted: Describing, threads: Threads, loops: Collection[str]
) -> Finished:
    result, explanation = conclude(plan, sweep, loops), None
    if wanted != Describing():
        from nysmmd_cli.passes.explain import explain

        try:
            explanation = explain(plan, sweep, wanted, threads)
        except OutputError as error:
            rest = finish(plan, sweep, replace(wanted, scores=None), threads, loops)
            return rest._replace(unwritten=error)
    for notice in result.warnings[len(plan.notices) :]:
        threads.progress.warn(notice)
    if explanation and wanted.explain:
        result = replace(result, explained=explanation.explained)
    return Finished(result, explanation, None)


@contextmanager
def planned(
    x: Any,
    y: Any,
    settings: Settings,
    execution: Execution,
    progress: Progress,
    shares_pass_1: bool = False,
) -> Iterator[tuple[Plan, Runner, Journal]]:
    """Run pass 1, and keep the spools and the runner alive for what follows."""
    if (y is None) == (settings.split_by is None):
        raise OptionError("Give two samples, or one table and --split-by COLUMN.")
    requests_of(settings)  # a mistake in an expression need not wait for the files
    chosen()  # nor one in NYSMMD_LOOP
    check_outputs(execution.outputs, Path(execution.work_dir) if execution.work_dir else None)
    with ExitStack() as stack:
        scratch = stack.enter_context(temporary_scratch())
        threads = stack.enter_context(running(execution.threads, progress))
        runner, journal = Runner(threads), Journal()
        samples = locate([x] if y is None else [x, y], settings, execution.outputs, scratch)
        samples, reference = locate_reference(
            samples, settings.scale_from, settings, execution.outputs, scratch
        )
        samples, variations = locate_variations(samples, settings, execution.outputs, scratch)
        if execution.work_dir or execution.scheduler:
            _check_on_disk(samples, settings)
        if execution.scheduler:
            from nysmmd_cli.runners.dask_client import connected

            patience = execution.worker_timeout or DEFAULT_WORKER_TIMEOUT
            runner = stack.enter_context(connected(execution.scheduler, patience, threads))
        if execution.work_dir:
            from nysmmd_cli.runners.survey_array import ArrayRunner
            from nysmmd_cli.runners.work.claim import claimed

            path = Path(execution.work_dir)
            journal = work = stack.enter_context(
                claimed(path, samples, settings, execution.shards, progress)
            )
            scratch = Scratch(path.resolve() / SPOOLS, is_kept=True)
            if execution.shards:
                runner = ArrayRunner(threads, work, shares_pass_1)
        scratch.is_shared = bool(execution.shards or execution.scheduler)
        scratch.check = lambda directory: runner.check_visible([str(directory)], _SPOOL_REMEDY)

        if (plan := journal.load_plan()) is None:
            plan = _first_half(samples, reference, variations, settings, scratch, runner, journal)
            if (execution.shards or 0) > plan.job.pooled.rows:
                raise OptionError(
                    f"--shards is more than the {plan.job.pooled.rows:,} rows. Lower it."
                )
            journal.save_plan(plan)
        else:
            journal.check_spools(plan.inputs)
            _check_sources(plan.inputs, runner)
        for notice in plan.notices:
            progress.warn(notice)
        yield plan, runner, journal


def _first_half(
    samples: Samples,
    reference: Samples | None,
    variations: Variations,
    settings: Settings,
    scratch: Scratch,
    runner: Runner,
    journal: Journal,
) -> Plan:
    def check_size(rows: int, columns: int) -> None:
        """Without a cut, their size refuses them before they are read; some may yet be dropped."""
        has_cut = settings.where or settings.where_x or settings.where_y
        is_whole = not has_cut and "=" not in (settings.split_by or "")
        statistic_for(settings).check_size(
            -(-rows // 4) if is_whole else 0, columns, samples.labels
        )

    requests = variations.requests(settings)
    inputs, left_out = prepare(
        samples, settings, scratch, runner.threads, check_size, requests=requests
    )
    inputs = replace(inputs, keeps_extremes=settings.scan, notices=tuple(file_notices(left_out)))
    _check_sources(inputs, runner)
    inputs = with_thinning(inputs, settings, runner.threads)
    surveying = (settings.seed, settings.pool_size, runner, journal)
    inputs, survey = first_pass(inputs, *surveying)
    inputs = variations.added_to(inputs, samples, settings, scratch, runner.threads)
    if settings.scan and inputs.is_varied:
        inputs, survey = at_fitted_nuisances(inputs, survey, settings, runner, journal)
    if settings.scan:
        inputs, survey = at_common_precision(inputs, survey, *surveying)
    if inputs.rereads:
        _check_sources(inputs, runner)
    fixed = surveyed_reference(reference, samples, inputs, settings, scratch, runner.threads)
    runner.progress.stage("Choosing landmarks")
    return make_plan(inputs, survey, settings, runner.threads.map, fixed)


def _check_sources(inputs: Inputs, runner: Runner) -> None:
    runner.check_visible(inputs.paths, "Put it on a disk that the workers have under the same path")


def _check_on_disk(samples: Samples, settings: Settings) -> None:
    has_arrays = any(file.location.arrays for file in (*samples.files, *samples.others))
    if has_arrays or not all(isinstance(weight, str | None) for weight in settings.weights):
        raise OptionError("work_dir and scheduler need files, not arrays. Write those to Parquet.")
