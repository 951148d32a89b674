"""The Python interface, which the `test` command calls too."""

import inspect
import os
import textwrap
from collections.abc import Sequence, Sized
from dataclasses import fields, replace
from itertools import groupby
from typing import TYPE_CHECKING, Any, Unpack

from nysmmd_cli.checks.options import NO_COLUMNS_NAMED
from nysmmd_cli.config.checked import take_fields
from nysmmd_cli.config.monitoring import SHARED_WITH_TEST
from nysmmd_cli.config.options import OPTIONS, Option, Options
from nysmmd_cli.config.settings import Describing, Execution, Settings, shown_default
from nysmmd_cli.errors import OutputError
from nysmmd_cli.report.html.page import check_html
from nysmmd_cli.report.plots.canvas import check_plot
from nysmmd_cli.report.result import as_result
from nysmmd_cli.result.flat import Result
from nysmmd_cli.result.monitoring import Monitoring
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.lazy import importing
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.wording import nearest
from nysmmd_cli.tables.urls import hiding_secrets

if TYPE_CHECKING:
    from nysmmd_cli.runners.whole_test import Finished


def two_sample_test(x: Any, y: Any = None, **options: Unpack[Options]) -> Result:
    """Test whether the rows of `x` and `y` come from the same distribution.

    A sample is a path (a file, a directory, a glob or `@list.txt`), a list of paths, an array with
    one row per event, a mapping of names to columns, or a data frame. The options are those of
    `nysmmd test`, with underscores: `permutations=999`, `columns=["pt"]`, `split_by="label"`.

    >>> import numpy as np
    >>> x, y = np.random.default_rng(0).normal(size=(2, 500, 3))
    >>> result = two_sample_test(x, y + 0.5)
    >>> result.decision, result.p_value
    ('reject', 0.005)

    Raises `OptionError` or `InputError`, both of them a `NysmmdError`.
    """
    if unknown := [name for name in options if name not in OPTIONS]:
        raise TypeError(
            f"two_sample_test() got an unexpected keyword argument {unknown[0]!r}. "
            + nearest(unknown[0], OPTIONS)
        )
    try:
        outcome = run_test(x, y, dict(options), Progress())
    except OutputError as error:
        error.result = error.outcome and as_result(error.outcome)
        raise
    if isinstance(columns := options.get("columns"), Sized) and not len(columns):
        outcome = replace(outcome, warnings=(NO_COLUMNS_NAMED.copy(), *outcome.warnings))
    return as_result(outcome)


def _described(option: Option) -> str:
    choices = f" One of {', '.join(map(repr, option.choices))}." if option.choices else ""
    default = "" if (shown := shown_default(option.name)) is None else f" Default: {shown}."
    text = f"{option.name}: {option.help.text}{choices}{default}"
    return textwrap.fill(text, 96, initial_indent=" " * 8, subsequent_indent=" " * 12)


def _list_keywords(function: Any) -> None:
    """For `help` and notebooks, which do not look inside `Unpack`."""
    for title, group in groupby(OPTIONS.values(), lambda option: option.group):
        lines = "\n".join(map(_described, group))
        function.__doc__ = f"{(function.__doc__ or '').rstrip()}\n\n    {title}\n{lines}"
    signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    defaults = {entry.name: entry.default for entry in (*fields(Settings), *fields(Describing))}
    keywords = [
        inspect.Parameter(
            name, keyword, default=None if option.help.repeats else defaults.get(name)
        )
        for name, option in OPTIONS.items()
    ]
    samples = [signature.parameters[name] for name in "xy"]
    function.__signature__ = signature.replace(parameters=[*samples, *keywords])


_list_keywords(two_sample_test)


@hiding_secrets()
def run_test(
    x: Any, y: Any, options: dict[str, Any], progress: Progress, outputs: tuple[str, ...] = ()
) -> Outcome:
    settings, wanted, execution = checked_options(options, outputs)
    # Imported late, so that --help and a mistyped option do not wait for NumPy.
    with importing():
        from nysmmd_cli.runners.whole_test import test_samples

    return with_pages(test_samples(x, y, settings, wanted, execution, progress), wanted)


def checked_options(
    options: dict[str, Any], outputs: tuple[str, ...]
) -> tuple[Settings, Describing, Execution]:
    options = dict(options)
    wanted = take_fields(Describing, options)
    options["outputs"] = (*outputs, *wanted.outputs)
    execution = take_fields(Execution, options)
    check_pages(wanted)
    return Settings(**options), wanted, execution


def check_pages(wanted: Describing) -> None:
    if wanted.plot:
        check_plot(wanted.plot)
    if wanted.html:
        check_html()


def with_pages(finished: "Finished", wanted: Describing) -> Outcome:
    outcome, explanation, unwritten = finished
    if explanation and (wanted.plot or wanted.html):
        from nysmmd_cli.report.html.comparison import write_comparison_page
        from nysmmd_cli.report.plots.result import plot_result

        for path, write in ((wanted.plot, plot_result), (wanted.html, write_comparison_page)):
            try:
                if path:
                    write(outcome, explanation, path)
            except OutputError as error:
                unwritten = OutputError(f"{unwritten or ''} {error}".strip())
    if unwritten:
        unwritten.outcome = outcome
        raise unwritten
    return outcome


def monitor(reference: Any, *samples: Any, **options: Any) -> Monitoring:
    """Judge runs by how the good runs of `reference` differ among themselves.

    Samples are as for `two_sample_test`, and `reference` may be a file that `save` wrote. With no
    sample, each of the reference's runs is judged by the others. The options are those of
    `nysmmd monitor`, with underscores: `run_by="run"`, `html="report.html"`.

    A run that cannot be read raises no error: its `status` is "unreadable", beside its `error`.
    """
    known = [*SHARED_WITH_TEST, "run_by", "save", "html"]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(
            f"monitor() got an unexpected keyword argument {unknown[0]!r}. "
            + nearest(unknown[0], known)
        )
    return run_monitor(reference, samples, options, Progress())


@hiding_secrets()
def run_monitor(
    reference: Any,
    samples: Sequence[Any],
    options: dict[str, Any],
    progress: Progress,
    outputs: tuple[str, ...] = (),
) -> Monitoring:
    given = {name: value for name, value in options.items() if not _is_unset(value)}
    save = os.fspath(given.pop("save")) if "save" in given else None
    wanted = Describing(html=given.pop("html", None))
    check_pages(wanted)
    given["outputs"] = (*outputs, *filter(None, [save]), *wanted.outputs)
    execution = take_fields(Execution, given)
    with importing():
        from nysmmd_cli.runners.monitor.whole import monitor_runs

    monitored = monitor_runs(reference, samples, given, save, execution, progress)
    if wanted.html:
        from nysmmd_cli.report.html.monitor import write_monitor_page

        try:
            write_monitor_page(monitored, wanted.html)
        except OutputError as error:
            error.result = monitored.result
            raise
    return monitored.result


def _is_unset(value: Any) -> bool:
    return value is None or value is False or (isinstance(value, tuple) and not value)
