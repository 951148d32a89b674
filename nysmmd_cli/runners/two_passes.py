"""Each pass as a fold over a runner's partial results, which a journal may save as it goes."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from nysmmd_cli.checks.columns import empty_column_notice
from nysmmd_cli.config.options import DEFAULT_POOL
from nysmmd_cli.config.settings import Settings
from nysmmd_cli.inputs.beside import prepare_beside, reference_request
from nysmmd_cli.inputs.files.locate import Samples
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.weights import check_not_weightless
from nysmmd_cli.passes.accumulate import Tally
from nysmmd_cli.passes.pilot import pilot_of
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.precision import moves_rows, rounded_survey, with_roundings
from nysmmd_cli.passes.reference import Reference
from nysmmd_cli.passes.survey import Surveying
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.passes.testable import check_usable
from nysmmd_cli.runners.journal import Journal
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.memory import release_freed_memory
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables import storage


def first_pass(
    inputs: Inputs,
    seed: int,
    pool_size: int,
    runner: Runner,
    journal: Journal,
    title: str = "Pass 1 of 2",
) -> tuple[Inputs, Survey]:
    """The survey, and the inputs less any column that turns out to hold no value at all."""
    columns = inputs.selection.columns
    # A survey that counted rows of weight zero must not be resumed by one that does not.
    name = f"survey-{len(columns)}{'-nonzero' if inputs.selection.skips_zero_weights else ''}"
    # Nor one that took a chain for a plain table.
    name += "-chains" if any(source.is_chain for source in inputs.sources) else ""
    name += "-rounded" if inputs.selection.roundings else ""
    name += "-fitted" if inputs.row_fit else ""
    first = journal.recall(name, Survey.empty(len(columns)))
    remaining = inputs.partitions[len(first.counts) :]
    runner.progress.stage(title, sum(stop - start for _, start, stop in remaining))

    def merged(survey: Survey) -> Iterator[Survey]:
        for part in runner.remaining_surveys(
            Surveying(inputs, seed, pool_size, len(survey.counts))
        ):
            yield (survey := Survey.merge([survey, part], pool_size))

    survey = journal.follow(name, first, merged(first))
    release_freed_memory()
    for sample, summary in enumerate(survey.samples):
        if not (summary.count or summary.dropped):
            check_not_weightless(inputs, sample)
    empty = [
        column
        for index, column in enumerate(columns)
        if column not in inputs.named
        and any(not s.count and s.missing[index] == s.dropped > 0 for s in survey.samples)
    ]
    if not 0 < len(empty) < len(columns):
        return inputs, survey
    narrower = replace(
        inputs,
        selection=replace(inputs.selection, columns=tuple(c for c in columns if c not in empty)),
        skipped=inputs.skipped | dict.fromkeys(empty, "missing in every row of a sample"),
        notices=(*inputs.notices, empty_column_notice(empty)),
    )
    return first_pass(narrower, seed, pool_size, runner, journal, title)


def at_common_precision(
    inputs: Inputs, survey: Survey, seed: int, pool_size: int, runner: Runner, journal: Journal
) -> tuple[Inputs, Survey]:
    inputs = with_roundings(inputs, survey, seed)
    if moves_rows(inputs):
        return first_pass(inputs, seed, pool_size, runner, journal, "Pass 1 again, rounded")
    return inputs, rounded_survey(inputs, survey)


def at_fitted_nuisances(
    inputs: Inputs, survey: Survey, settings: Settings, runner: Runner, journal: Journal
) -> tuple[Inputs, Survey]:
    from nysmmd_cli.passes.nuisances.row_fit import blended, fit_rows

    check_usable(inputs, survey)
    fit = fit_rows(pilot_of(inputs, survey, settings), runner.threads)
    notices = with_roundings(inputs, survey, settings.seed).notices
    selection = blended(inputs, fit.posterior.pulls)
    inputs = replace(inputs, selection=selection, row_fit=fit, notices=notices)
    surveying = (settings.seed, settings.pool_size, runner, journal)
    return first_pass(inputs, *surveying, "Pass 1 again, fitted")


def second_pass(plan: Plan, runner: Runner, journal: Journal) -> Sweep:
    locations = (source.location for source in plan.inputs.sources)
    storage.check_unchanged((location.path, location.version) for location in locations)
    job, close = plan.job, sweep_closer(plan, runner.threads)
    rows, sweeps = job.resampling.rows, job.sweeps
    release_freed_memory()
    first = journal.recall("tally", Tally())
    runner.progress.stage("Pass 2 of 2", (sweeps - first.sweep) * rows - first.row)

    def tallies(tally: Tally) -> Iterator[Tally]:
        while tally.sweep < sweeps:
            for row, sums in runner.sums(job, tally.sweep, tally.row, rows):
                runner.threads.tick(row - tally.row)
                yield (tally := tally.with_sums(row, sums))
            if tally.sweep == sweeps - 1:
                runner.progress.stage("Concluding")
            yield (tally := close(tally))

    return plan.procedure.settled(journal.follow("tally", first, tallies(first)).whole)


def sweep_closer(plan: Plan, threads: Threads) -> Callable[[Tally], Tally]:
    # Eigenvalues use one CPU, so they are found while the others start on the sums.
    wait_for_fit = threads.start(plan.procedure.prepare) if threads.count > 1 else lambda: None

    def close(tally: Tally) -> Tally:
        assert tally.sums is not None
        if tally.sweep < len(plan.inputs.rereads):
            return tally.with_reread()
        wait_for_fit()
        release_freed_memory()
        return tally.with_sweep(plan.procedure.reduce(tally.sums, tally.rereads, threads.map))

    return close


def surveyed_reference(
    reference: Samples | None,
    samples: Samples,
    inputs: Inputs,
    settings: Settings,
    scratch: Scratch,
    threads: Threads,
) -> Reference | None:
    """Always read anew, and as the first sample, so that it gives the same kernel in every run."""
    if reference is None:
        return None
    request, shares_rows = reference_request(reference, samples, settings)
    own = prepare_beside(
        reference, [request], samples, inputs, settings, scratch, threads, "scale-"
    )
    pool = settings.pool or DEFAULT_POOL
    own, survey = first_pass(own, settings.seed, pool, Runner(threads), Journal(), "Reference")
    return Reference(own, survey.samples[0], shares_rows)
