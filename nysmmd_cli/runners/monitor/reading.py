"""Read the reference in two passes, and each other file in one."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from nysmmd_cli.checks.columns import column_notices
from nysmmd_cli.checks.files import file_notices
from nysmmd_cli.config.monitoring import BY_FILE, MonitorSettings
from nysmmd_cli.config.options import DEFAULT_POOL
from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.errors import InputError, NysmmdError, OptionError
from nysmmd_cli.inputs.choosing.requests import requests_of
from nysmmd_cli.inputs.files.locate import (
    Located,
    Samples,
    check_reading_applies,
    locate,
    locate_member,
    paths_of,
    text_hints,
    with_table,
)
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.prepare import prepare
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.inputs.weights import file_factors
from nysmmd_cli.passes.monitor.count import Counts, check_runs, count_runs
from nysmmd_cli.passes.monitor.reference import GoodRuns
from nysmmd_cli.runners.journal import Journal
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.runners.two_passes import first_pass
from nysmmd_cli.stats.monitor.sums import Grid, RunSums
from nysmmd_cli.support.files import check_not_inputs
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.records import record
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.support.wording import counted
from nysmmd_cli.tables.recognise.specs import list_files
from nysmmd_cli.tables.urls import shown

MAX_COLUMNS = 1000
_SHARE_REMEDY = "Put it on a disk that the workers have under the same path"


@record
class NewFile:
    sample: int  # which of those given it belongs to
    name: str  # of its run, unless a column tells
    located: Located | None
    error: str | None = None

    @property
    def label(self) -> str:
        return self.located.location.label if self.located else self.name


@record
class Reader:
    settings: MonitorSettings
    outputs: Sequence[str]
    scratch: Scratch
    runner: Runner

    def new_files(self, samples: Sequence[Any]) -> list[NewFile]:
        return [file for pair in enumerate(samples) for file in self._files_of(*pair)]

    def _files_of(self, number: int, sample: Any) -> Iterator[NewFile]:
        """One that cannot be found or opened is kept with its error, to spare the others."""
        settings, scratch, name = self.settings, self.scratch, f"sample {number + 1}"
        if not (specs := paths_of(sample)):
            yield NewFile(number, name, locate([sample], settings, (), scratch, name).files[0])
            return
        try:
            listing = list_files(specs)
        except InputError as error:
            yield NewFile(number, shown(specs[0]), None, str(error))
            return
        paths = [*listing.lists, *(member.path for member in listing.members)]
        check_not_inputs(map(Path, self.outputs), paths)
        for index, member in enumerate(listing.members):
            name = member.label if settings.run_by == BY_FILE else shown(specs[0])
            try:
                found = locate_member(member, settings, scratch, f"run{number}-{index}")
                yield NewFile(
                    number, name, replace(found, location=with_table(found.location, member))
                )
            except InputError as error:
                yield NewFile(number, name, None, str(error))

    def check_apply(self, given: dict[str, Any], files: Sequence[NewFile]) -> None:
        """Beside a saved reference, options given anew must be of use to some new file."""
        located = [file.located for file in files if file.located]
        if len(located) == len(files):  # or they might be for one that cannot be opened
            anew = {own.name: given[own.name] for own in fields(Reading) if own.name in given}
            check_reading_applies(Reading(**anew), [file.location for file in located])
            file_factors(located, self.settings.file_weight if "file_weight" in given else ())

    def good_runs(self, reference: Any, beside: Sequence[NewFile]) -> GoodRuns:
        settings, runner = self.settings, self.runner
        samples = locate([reference], settings, self.outputs, self.scratch)
        samples = replace(samples, others=[file.located for file in beside if file.located])
        label = samples.labels[0] if samples.files[0].location.path else "the reference"
        inputs, left_out = prepare(
            replace(samples, labels=(label,)), settings, self.scratch, runner.threads
        )
        if len(inputs.selection.group_columns) > 1:
            raise OptionError("--run-by takes one column. Combine several with --define.")
        if (weight := settings.weight_y) in inputs.selection.columns:
            raise OptionError(f"--weight-y: {weight} cannot also be tested. Add -x {weight}")
        if len(inputs.selection.columns) > MAX_COLUMNS:
            raise InputError(
                f"{label}: monitor takes at most {MAX_COLUMNS:,} columns. Choose with -c."
            )
        runner.check_visible(inputs.paths, _SHARE_REMEDY)
        inputs, survey = first_pass(inputs, settings.seed, DEFAULT_POOL, runner, Journal())
        summary = survey.samples[0]
        if summary.count < 2:
            raise InputError(
                f"{label}: has {counted(summary.count, 'usable row')}. Check the cuts."
            )
        check_runs(summary.groups.count if summary.groups else 1, label)
        pool, masses = summary.pool, np.abs(summary.pool.weights)
        grid = Grid.fit(
            pool.values, masses / masses.sum(), summary.moments.low, summary.moments.high
        )

        names = [s.location.label if settings.run_by == BY_FILE else label for s in inputs.sources]
        runner.progress.stage("Pass 2 of 2", sum(source.rows for source in inputs.sources))
        counts = Counts()
        for part in self._counted(grid, [(inputs, names)]):
            counts.add(part[1])
        if counts.error:
            raise InputError(counts.error)
        runs = self.in_order(counts)
        both = replace(survey, samples=(summary, summary))
        of_columns = column_notices(inputs.selection, both, is_monitor=True)
        notices = (
            *file_notices(left_out),
            *inputs.notices,
            # A constant column is tested here, since a new run may have other values.
            *(n for n in of_columns if n["code"] != "constant_column"),
        )
        sums = RunSums.joined(list(runs.values()))
        return GoodRuns(
            label, settings.stored(), inputs.selection, grid, tuple(runs), sums, notices
        )

    def in_order(self, counts: Counts) -> dict[str, RunSums]:
        """Files stay as they were given, and a column's values are sorted."""
        names = list(counts.runs)
        if self.settings.group_by:
            names.sort(key=lambda name: (isinstance(name, str), name))
        return {spelled(name): counts.runs[name] for name in names}

    def new_counts(self, reference: GoodRuns, files: Sequence[NewFile]) -> list[Counts]:
        """Of each file."""
        threads = self.runner.threads
        threads.progress.stage("Opening runs", len(files))
        prepared = list(
            threads.map(lambda pair: self._prepared(reference, *pair), enumerate(files))
        )
        counts = [Counts(error=own if isinstance(own, str) else None) for own in prepared]
        readable = [index for index, own in enumerate(prepared) if isinstance(own, Inputs)]
        tasks = [
            (own, [f.name])
            for own, f in zip(prepared, files, strict=True)
            if isinstance(own, Inputs)
        ]
        self.runner.check_visible([path for own, _ in tasks for path in own.paths], _SHARE_REMEDY)
        threads.progress.stage("Reading runs", sum(own.sources[0].rows for own, _ in tasks))
        for number, part in self._counted(reference.grid, tasks):
            counts[readable[number]].add(part)
        return counts

    def _prepared(self, reference: GoodRuns, number: int, file: NewFile) -> Inputs | str:
        """In the reference's columns; or why it cannot be."""
        self.runner.threads.tick(1)
        if file.located is None:
            return file.error or ""
        settings, selection, label = self.settings, reference.selection, file.located.location.label
        narrowed = replace(
            settings,
            columns=selection.columns,
            exclude=(),
            na=text_hints(settings, settings.na).missing_words,
            weight=settings.weights[1],
            weight_x=None,
            weight_y=None,
            file_weight=tuple(own for own in settings.file_weight if _matches(file.located, own)),
        )
        try:
            inputs, _ = prepare(
                Samples((label,), [file.located], [], []),
                narrowed,
                self.scratch,
                Threads(Progress()),
                requests=requests_of(settings)[1:],
                tag=f"run{number}-",
                known_codings=reference.codings,
            )
        except NysmmdError as error:
            return str(error) if label in str(error) else f"{label}: {error}"
        return replace(inputs, selection=replace(inputs.selection, sentinels=selection.sentinels))

    def _counted(
        self, grid: Grid, tables: Sequence[tuple[Inputs, Sequence[str]]]
    ) -> Iterator[tuple[int, Counts]]:
        """For each partition of each table, the table's number. A table names its files' runs."""
        numbers, tasks = [], []
        for number, (inputs, names) in enumerate(tables):
            for index, start, stop in inputs.partitions:
                numbers.append((number, stop - start))
                tasks.append((inputs.selection, inputs.sources[index], start, stop, names[index]))
        for (number, rows), counts in zip(
            numbers, self.runner.each(count_runs, grid, tasks), strict=True
        ):
            self.runner.threads.tick(rows)
            yield number, counts


def _matches(file: Located, file_weight: str) -> bool:
    try:
        return bool(file_factors([file], [file_weight]))
    except NysmmdError:
        return False
