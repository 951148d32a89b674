"""Each pass as a fold over a runner's partial results, which a journal may save as it goes."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import TypeVar

import numpy as np

from nysmmd_cli.passes.analysis import Analysis
from nysmmd_cli.passes.inputs import Inputs
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.runner import Runner
from nysmmd_cli.passes.survey import Survey, shares
from nysmmd_cli.result import Notice
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.wording import listed

State = TypeVar("State")


class Journal:
    """Keeps nothing. States are immutable, so a signal cannot catch one half updated."""

    def load_plan(self) -> Plan | None:
        return None

    def save_plan(self, plan: Plan) -> None:
        pass

    def recall(self, name: str, fresh: State) -> State:
        return fresh

    def follow(self, name: str, first: State, later: Iterator[State]) -> State:
        return deque(chain([first], later), maxlen=1)[0]


@dataclass(frozen=True)
class Tally:
    """How far pass 2 has come."""

    sweep: int = 0
    row: int = 0
    sums: Floats | None = None  # of this sweep, up to that row
    statistics: tuple[Floats, ...] = ()  # of the finished sweeps, the observed one first
    difference: Floats | None = None  # X's mean raw features less Y's

    def with_sums(self, row: int, sums: Floats) -> "Tally":
        return replace(self, row=row, sums=sums if self.sums is None else self.sums + sums)

    def with_sweep_closed(self, analysis: Analysis) -> "Tally":
        assert self.sums is not None
        statistics = analysis.reduce(self.sums)[min(self.sweep, 1) :]
        difference = self.difference if self.sweep else analysis.resampling.observed(self.sums)
        return Tally(self.sweep + 1, 0, None, (*self.statistics, statistics), difference)

    @property
    def all_statistics(self) -> Floats:
        return np.concatenate(self.statistics)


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
    name = f"survey-{len(columns)}"
    first = journal.recall(name, Survey.empty(len(columns)))
    remaining = inputs.partitions[len(first.counts) :]
    runner.progress.stage(title, sum(stop - start for _, start, stop in remaining))

    def merged(survey: Survey) -> Iterator[Survey]:
        for part in runner.surveys(shares(inputs, seed, pool_size, len(survey.counts))):
            yield (survey := Survey.merge([survey, part], pool_size))

    survey = journal.follow(name, first, merged(first))
    empty = [
        column
        for index, column in enumerate(columns)
        if column not in inputs.named
        and any(not s.count and s.missing[index] == s.dropped > 0 for s in survey.samples)
    ]
    if not 0 < len(empty) < len(columns):
        return inputs, survey
    message = f"Left out, as missing in every row of a sample: {listed(empty, 30)}. See -c and -x."
    narrower = replace(
        inputs,
        selection=replace(inputs.selection, columns=tuple(c for c in columns if c not in empty)),
        skipped=inputs.skipped | dict.fromkeys(empty, "missing in every row of a sample"),
        notices=(*inputs.notices, Notice(code="empty_column", message=message)),
    )
    return first_pass(narrower, seed, pool_size, runner, journal, title)


def second_pass(analysis: Analysis, runner: Runner, journal: Journal) -> Tally:
    job = analysis.plan.job
    rows, sweeps = job.resampling.rows, job.resampling.sweeps
    first = journal.recall("tally", Tally())
    runner.progress.stage("Pass 2 of 2", (sweeps - first.sweep) * rows - first.row)

    def tallies(tally: Tally) -> Iterator[Tally]:
        while tally.sweep < sweeps:
            for row, sums in runner.sums(job, tally.sweep, tally.row, rows):
                runner.threads.tick(row - tally.row)
                yield (tally := tally.with_sums(row, sums))
            if tally.sweep == sweeps - 1:
                runner.progress.stage("Concluding")
            yield (tally := tally.with_sweep_closed(analysis))

    return journal.follow("tally", first, tallies(first))
