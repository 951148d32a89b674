"""Power and level, by testing many pairs of samples drawn from the user's files."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from itertools import islice, product
from pathlib import Path

import numpy as np

from nysmmd_cli.checks.angles import angle_notices
from nysmmd_cli.checks.columns import column_notices
from nysmmd_cli.checks.files import file_notices
from nysmmd_cli.checks.power import drawn_weight_notices, reuse_notices
from nysmmd_cli.checks.rows import row_notices
from nysmmd_cli.checks.weight_columns import log_weight_advice, log_weight_notices
from nysmmd_cli.config.settings import Execution
from nysmmd_cli.config.study import Cell
from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.beside import locate_reference
from nysmmd_cli.inputs.files.locate import locate
from nysmmd_cli.inputs.files.scratch import temporary_scratch
from nysmmd_cli.inputs.prepare import prepare
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.selection import Selection
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.passes.pilot import pilot_of
from nysmmd_cli.passes.plan import make_plan
from nysmmd_cli.passes.procedure import statistic_for
from nysmmd_cli.passes.reference import Reference
from nysmmd_cli.result.study import Rate, Study
from nysmmd_cli.runners.journal import Journal
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.runners.thinning import with_thinning
from nysmmd_cli.runners.two_passes import (
    at_common_precision,
    first_pass,
    second_pass,
    surveyed_reference,
)
from nysmmd_cli.stats.basics.intervals import wilson_interval
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.stats.summaries.summary import Summary
from nysmmd_cli.support.files import check_writable
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.threads import Threads, running
from nysmmd_cli.support.version import __version__
from nysmmd_cli.tables.formats import Location

_KEPT_CELLS = 2**23  # of each file, unless one repeat needs more


def run_study(
    specs: Sequence[str], cells: list[Cell], repeats: int, execution: Execution, progress: Progress
) -> Study:
    settings = cells[0].settings
    needs = [max(cell.needs[sample] for cell in cells) for sample in (0, 1)]
    check_writable(map(Path, execution.outputs))
    with temporary_scratch() as scratch, running(execution.threads, progress) as threads:
        samples = locate(specs, settings, execution.outputs, scratch)
        samples, reference = locate_reference(
            samples, settings.scale_from, settings, execution.outputs, scratch
        )
        inputs, left_out = prepare(samples, settings, scratch, threads)
        inputs = with_thinning(inputs, settings, threads)
        most = max(_KEPT_CELLS // len(inputs.selection.columns), 4 * max(needs))
        kept = min(repeats * max(needs), most)
        surveying = (settings.seed, kept, Runner(threads), Journal())
        inputs, survey = first_pass(inputs, *surveying, "Reading")
        if settings.scan:
            inputs, survey = at_common_precision(inputs, survey, *surveying)
        fixed = surveyed_reference(reference, samples, inputs, settings, scratch, threads)
        summaries = survey.samples if len(specs) > 1 or settings.split_by else survey.samples[:1]
        notices = [*file_notices(left_out), *inputs.notices]
        notices += _supply_notices(inputs, summaries, cells, repeats)
        x, y = summaries[0], summaries[-1] if summaries[-1].count else summaries[0]
        y = replace(y, pool=replace(y.pool, is_y=np.ones(len(y.pool), bool)))
        both = replace(survey, samples=(x, y))
        notices += [*column_notices(inputs.selection, both), *row_notices(inputs, both)]
        notices += [*angle_notices(inputs, both), *log_weight_notices(inputs, survey)]
        with suppress(InputError):  # a table that is one constant has no scale to warn of
            pilot = pilot_of(inputs, both, settings)
            notices += statistic_for(settings).notices(pilot)
        for notice in notices:
            progress.warn(notice)

        pools = [_with_unit_weights(summary) for summary in survey.samples]
        progress.stage("Testing", repeats * len(cells))
        trial = partial(_trial, inputs, pools, fixed, threads)
        outcomes = threads.map(trial, product(cells, range(repeats)))
        results = [_rate(cell, list(islice(outcomes, repeats))) for cell in cells]
    public = settings.without_secrets()
    shared = {k: v for k, v in asdict(public).items() if k not in ("method", "landmarks")}
    signal = inputs.label(1) if len(summaries) > 1 else None
    columns = list(inputs.selection.columns)
    return Study(results, inputs.label(0), signal, columns, shared, notices, __version__)


def _supply_notices(
    inputs: Inputs, summaries: Sequence[Summary], cells: Sequence[Cell], repeats: int
) -> Iterator[Notice]:
    """Samples that cannot supply a repeat are refused."""
    for sample, summary in enumerate(summaries):
        label, need = inputs.label(sample), max(cell.needs[sample] for cell in cells)
        if summary.count < need:
            raise InputError(
                f"{label}: has {summary.count:,} usable rows, but one repeat needs "
                f"{need:,} different ones. Lower --size{' or --mix' if sample else ''}."
            )
        yield from reuse_notices(label, summary, need, repeats)
        if inputs.selection.is_weighted and summary.count:
            if summary.weights.mean[0] <= 0:
                advice = log_weight_advice(inputs, summaries) or "Check them."
                raise InputError(f"{label}: its sum of weights is not positive. {advice}")
            yield from drawn_weight_notices(label, summary, min(cell.size for cell in cells))


def _with_unit_weights(summary: Summary) -> Pool:
    """Weights of mean 1, so that the mix is the signal's share of the weight as of the rows."""
    mean = summary.weights.mean[0] if summary.count else 1
    return replace(summary.pool, weights=summary.pool.weights / mean)


def _draw(pools: Sequence[Pool], cell: Cell, rng: np.random.Generator) -> list[Pool]:
    background, signal = (
        pool.take(rng.choice(len(pool), need, replace=False))
        for pool, need in zip(pools, cell.needs, strict=True)
    )
    x, rest = background.take(slice(cell.size)), background.take(slice(cell.size, None))
    return [x, Pool.merge([rest, signal], cell.size)]


def _trial(
    inputs: Inputs,
    pools: Sequence[Pool],
    reference: Reference | None,
    outer: Threads,
    task: tuple[Cell, int],
) -> tuple[bool, int | None, float]:
    """Whether one repeat rejects, its number of landmarks, and its time."""
    cell, repeat = task
    rng = stream(cell.settings.seed, Purpose.POWER, repeat)
    settings = replace(cell.settings, seed=int(rng.integers(2**63)))
    pair = _draw(pools, cell, rng)
    if min(draw.weights.mean() for draw in pair) <= 1e-6:
        raise InputError(
            f"{inputs.labels[0]}: the weights of {cell.size:,} rows drawn at random can sum to "
            "zero or less, which cannot be tested. Raise --size."
        )
    began, reject, landmarks = time.perf_counter(), False, None
    if any((draw.values != pair[0].values[0]).any() for draw in pair):  # or all statistics tie
        threads = Threads(Progress())
        threads.stopping = outer.stopping
        runner, journal = Runner(threads), Journal()
        surveyed = first_pass(
            replace(_in_memory(inputs, pair), keeps_extremes=settings.scan),
            settings.seed,
            settings.pool_size,
            runner,
            journal,
        )
        plan = make_plan(*surveyed, settings, map, reference, warn=False)
        reject = plan.procedure.decide(second_pass(plan, runner, journal).statistics).reject
        landmarks = plan.landmarks
    outer.tick(1)
    return reject, landmarks, time.perf_counter() - began


def _in_memory(inputs: Inputs, pair: Sequence[Pool]) -> Inputs:
    names = inputs.selection.columns
    fields = {name: f"c{index}" for index, name in enumerate(names)}
    labels = (f"X, drawn from {inputs.labels[0]}", f"Y, drawn from {inputs.labels[-1]}")
    sources = tuple(
        Source(
            Location(label, "", "memory", arrays={"": draw.values}),
            sample,
            0,
            len(draw),
            fields,
            weights=draw.weights,
        )
        for sample, (label, draw) in enumerate(zip(labels, pair, strict=True))
    )
    partitions = tuple((sample, 0, len(draw)) for sample, draw in enumerate(pair))
    return Inputs(
        labels,
        sources,
        partitions,
        Selection(names, is_weighted=inputs.selection.is_weighted),
        (),
        {},
    )


def _rate(cell: Cell, outcomes: Sequence[tuple[bool, int | None, float]]) -> Rate:
    rejects, landmarks, seconds = zip(*outcomes, strict=True)
    count, repeats = sum(rejects), len(outcomes)
    used = next(filter(None, landmarks), None)
    interval = wilson_interval(count, repeats)
    method, mean_time = cell.settings.method, sum(seconds) / repeats
    return Rate(method, cell.size, cell.mix, used, repeats, count / repeats, *interval, mean_time)
