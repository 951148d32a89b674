"""The whole test, from the samples to the result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nysmmd_cli.errors import OptionError
from nysmmd_cli.files import check_writable
from nysmmd_cli.passes.analysis import Analysis
from nysmmd_cli.passes.conclude import conclude
from nysmmd_cli.passes.explain import Explanation, explain
from nysmmd_cli.passes.inputs import prepare
from nysmmd_cli.passes.locate import locate
from nysmmd_cli.passes.plan import Plan, check_exact_size, make_plan
from nysmmd_cli.passes.progress import Progress
from nysmmd_cli.passes.runner import Runner
from nysmmd_cli.passes.scratch import temporary_scratch
from nysmmd_cli.passes.stages import Journal, Tally, first_pass, second_pass
from nysmmd_cli.passes.threads import Threads, running
from nysmmd_cli.result import Result
from nysmmd_cli.settings import Describing, Execution, Settings
from nysmmd_cli.tables.cuts import parse_cut


def test_samples(
    x: Any, y: Any, settings: Settings, wanted: Describing, execution: Execution, progress: Progress
) -> tuple[Result, Explanation | None]:
    with planned(x, y, settings, execution, progress) as (plan, runner, journal):
        analysis = Analysis(plan, runner.threads)
        return finish(analysis, second_pass(analysis, runner, journal), wanted, runner.threads)


def finish(
    analysis: Analysis, tally: Tally, wanted: Describing, threads: Threads
) -> tuple[Result, Explanation | None]:
    result, explanation = conclude(analysis, tally), None
    if wanted != Describing():
        assert tally.difference is not None
        explanation = explain(analysis, tally.difference, wanted, threads)
    if explanation and wanted.explain:
        result = replace(result, importance=explanation.importance, regions=explanation.regions)
    return result, explanation


@contextmanager
def planned(
    x: Any, y: Any, settings: Settings, execution: Execution, progress: Progress
) -> Iterator[tuple[Plan, Runner, Journal]]:
    """Run pass 1, and keep the spools and the runner alive for what follows."""
    if (y is None) == (settings.split_by is None):
        raise OptionError("Give two samples, or one table and --split-by COLUMN.")
    if settings.where:
        parse_cut(settings.where)
    check_writable(map(Path, execution.outputs))
    with temporary_scratch() as scratch, running(execution.threads, progress) as threads:
        runner, journal = Runner(threads), Journal()
        samples = locate([x] if y is None else [x, y], settings, execution.outputs, scratch)
        # Without a cut, the size of the files is enough to refuse them before they are read.
        whole = not settings.where and "=" not in (settings.split_by or "")
        check_rows = partial(check_exact_size, settings, labels=samples.labels) if whole else None
        inputs = prepare(samples, settings, scratch, threads, check_rows)
        inputs, survey = first_pass(inputs, settings.seed, settings.pool_size, runner, journal)
        progress.stage("Choosing landmarks")
        plan = make_plan(inputs, survey, settings, threads.map)
        for notice in plan.notices:
            progress.warn(notice)
        yield plan, runner, journal
