"""The whole of `monitor`, from the files to the runs' verdicts."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from nysmmd_cli.checks.monitor import check_weights, dropped_notices, reference_notices
from nysmmd_cli.config.monitoring import MonitorSettings, check_without_samples, with_saved
from nysmmd_cli.config.options import DEFAULT_WORKER_TIMEOUT
from nysmmd_cli.config.settings import Execution
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.files.scratch import temporary_scratch
from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.passes.monitor.count import Counts, check_runs
from nysmmd_cli.passes.monitor.judge import Judge, with_family_p_values
from nysmmd_cli.passes.monitor.reference import LEAST_ROWS, GoodRuns
from nysmmd_cli.result.monitoring import TOO_SMALL, UNREADABLE, Monitoring, Run
from nysmmd_cli.runners.dask_client import connected
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.runners.monitor.reading import NewFile, Reader
from nysmmd_cli.runners.monitor.saved import is_saved, load_reference, save_reference
from nysmmd_cli.stats.monitor.sums import RunSums
from nysmmd_cli.support.files import check_not_inputs, check_writable
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.threads import running
from nysmmd_cli.support.version import __version__
from nysmmd_cli.support.wording import counted
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.urls import scrubbed

_LEAST_TO_COMPARE = 3  # runs, if each is judged by the others


class Monitored(NamedTuple):
    result: Monitoring
    judge: Judge
    places: list[int | None]  # of each of the result's runs among the judge's sums


class _Entry(NamedTuple):
    name: str
    sums: RunSums | None = None
    dropped: int = 0
    error: str | None = None


@storage.one_run()
def monitor_runs(
    reference: Any,
    samples: Sequence[Any],
    given: dict[str, Any],
    save: str | None,
    execution: Execution,
    progress: Progress,
) -> Monitored:
    check_writable(map(Path, execution.outputs))
    reference = os.fspath(reference) if isinstance(reference, os.PathLike) else reference
    good = None
    if is_saved(reference):
        check_not_inputs(map(Path, execution.outputs), [reference])
        good = load_reference(reference)
    settings = with_saved(given, good.options, reference) if good else MonitorSettings(**given)
    if not (samples or settings.run_by or save):
        raise OptionError("Give samples to judge, or --run-by to judge the reference's own runs.")
    if not (samples or save):
        check_without_samples(given, is_saved=bool(good))
    with ExitStack() as stack:
        scratch = stack.enter_context(temporary_scratch())
        runner = Runner(threads := stack.enter_context(running(execution.threads, progress)))
        if execution.scheduler:
            patience = execution.worker_timeout or DEFAULT_WORKER_TIMEOUT
            runner = stack.enter_context(connected(execution.scheduler, patience, threads))
            scratch.is_shared = True
        reader = Reader(settings, execution.outputs, scratch, runner)
        files = reader.new_files(samples)
        if good and samples:
            reader.check_apply(given, files)
        good = good or reader.good_runs(reference, files)
        usable = _usable_runs(good, is_alone=not (samples or save))
        check_weights(good.label, good.sums, None, usable)  # before it is saved
        if save:
            save_reference(good, save)
        notices = [*good.notices, *reference_notices(usable, len(good.names) - usable)]
        counts = reader.new_counts(good, files)
        notices += dropped_notices(
            [(f.label, own.rows, own.dropped) for f, own in zip(files, counts, strict=True)]
        )
        entries = list(_entries(reader, files, counts))
        check_runs(len(entries), "the samples")
        progress.stage("Judging")
        parts = [entry.sums for entry in entries if entry.sums]
        new = RunSums.joined([good.sums[:0], *parts]) if samples else None
        check_weights(good.label, good.sums, new, usable)
        for notice in notices:
            progress.warn(notice)
        judge = Judge(good, new, settings.alpha, threads.map)
    if not samples and usable >= _LEAST_TO_COMPARE:
        entries = [_Entry(name, good.sums[n : n + 1]) for n, name in enumerate(good.names)]
    runs, places = _judged(entries, judge)
    result = Monitoring(
        with_family_p_values(runs),
        judge.summary(),
        list(good.selection.columns),
        settings.run_by,
        settings.alpha,
        settings.stored(),
        notices,
        __version__,
    )
    return Monitored(result, judge, places)


def _usable_runs(good: GoodRuns, is_alone: bool) -> int:
    usable = int((good.sums.sizes >= LEAST_ROWS).sum())
    if usable < (least := _LEAST_TO_COMPARE if is_alone else 1):
        raise InputError(
            f"{good.label}: has {counted(usable, 'run')} of {LEAST_ROWS} effective rows or more, "
            f"and needs at least {least}. Check --run-by and the cuts."
        )
    return usable


def _entries(
    reader: Reader, files: Sequence[NewFile], counts: Sequence[Counts]
) -> Iterator[_Entry]:
    """Runs may span the files of one sample. A file that cannot be read spoils only its own run."""
    merged: dict[tuple[int, str], Counts] = {}
    for number, (file, own) in enumerate(zip(files, counts, strict=True)):
        is_apart = own.error and reader.settings.group_by
        key = (-1 - number, file.label) if is_apart else (file.sample, file.name)
        merged.setdefault(key, Counts()).add(own)
    samples_with = Counter(spelled(run) for own in merged.values() for run in own.runs)
    for (_, name), own in merged.items():
        if own.error or not own.runs:
            yield _Entry(name, None, own.dropped, own.error and scrubbed(own.error))
            continue
        dropped = own.dropped if len(own.runs) == 1 else 0  # which is not known run by run
        for run, sums in reader.in_order(own).items():
            is_shared = reader.settings.group_by and samples_with[run] > 1
            yield _Entry(f"{run} in {name}" if is_shared else run, sums, dropped)


def _judged(entries: Sequence[_Entry], judge: Judge) -> tuple[list[Run], list[int | None]]:
    runs, places, number = [], [], 0
    for entry in entries:
        run, place = (
            Run(entry.name, UNREADABLE if entry.error else TOO_SMALL, error=entry.error),
            None,
        )
        if entry.sums:
            run, place = judge.judged(number, entry.name), judge.place_of(number)
            number += 1
        runs.append(replace(run, dropped=entry.dropped))
        places.append(place)
    return runs, places
