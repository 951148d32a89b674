from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import click

from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import check_stdout, emit, output_paths, wants_json
from nysmmd_cli.config.options import Choosing, Dependent, Kernel, Layout, Testing, Weighting
from nysmmd_cli.config.settings import Execution
from nysmmd_cli.config.study import MAX_REPEATS, study_cells
from nysmmd_cli.errors import OptionError
from nysmmd_cli.report import json
from nysmmd_cli.report.plots.canvas import check_plot
from nysmmd_cli.report.plots.power import plot_study
from nysmmd_cli.report.power import study_as_text
from nysmmd_cli.report.progress import showing_progress

_NOT_SHARED = ("method", "landmarks", "systematics", "yields")  # lists here, or not for draws


def _list_of(kind: Callable[[str], Any], flag: str, **attributes: Any) -> options.Decorator:
    def parse(_: click.Context, __: click.Parameter, text: str | None) -> list[Any] | None:
        try:
            return None if text is None else [kind(word.strip()) for word in text.split(",")]
        except ValueError:
            wanted = "whole numbers" if kind is int else "numbers"
            raise click.BadParameter(f"{text!r} is not a comma list of {wanted}.") from None

    return click.option(flag, metavar="LIST", callback=parse, **attributes)


@click.command(cls=options.Grouped)
@options.path_argument("bkg")
@options.path_argument("sig", required=False)
@_list_of(int, "--size", required=True, help="Rows in each of the two samples.")
@_list_of(float, "--mix", help="The share of Y's rows taken from SIG.  [default: 1, or 0 if none]")
@_list_of(str, "--method", help="nystrom, rff or exact.  [default: nystrom]")
@_list_of(int, "--landmarks", help="The size of the approximation.")
@click.option("--repeats", type=click.IntRange(1, MAX_REPEATS), default=200, show_default=True)
@click.option("--plot", metavar="FILE", help="Draw the rates as .png, .pdf or .svg.")
@options.settings(Choosing, Testing, Dependent, Weighting, Kernel, Layout, without=_NOT_SHARED)
@options.printing
@options.threads
def power(
    bkg: str,
    sig: str | None,
    size: list[int],
    mix: list[float] | None,
    method: list[str] | None,
    landmarks: list[int | None] | None,
    repeats: int,
    plot: str | None,
    as_json: bool,
    output: str | None,
    quiet: bool,
    threads: int | None,
    **given: Any,
) -> None:
    """Measure how often the test sees a signal.

    Each repeat draws X from BKG, and Y from BKG with a share of its rows from SIG, using no row
    twice. With --split-by, one table holds both. With no signal, the rate is the test's level.
    A LIST is one value, or several with commas.
    """
    has_signal = bool(sig or given["split_by"])
    if sig and given["split_by"]:
        raise OptionError("--split-by takes the place of SIG. Give one or the other.")
    if any(mix or []) and not has_signal:
        raise OptionError("--mix needs a signal. Give SIG or --split-by.")
    if given["weight_y"] and not has_signal:
        raise OptionError("--weight-y weights the signal, and there is none. Use --weight.")
    for name in ("define", "where"):
        if given[f"{name}_y"] and not has_signal:
            raise OptionError(f"--{name}-y is for the signal, and there is none. Use --{name}.")
    mixes = mix or [float(has_signal)]
    cells = study_cells(size, mixes, method or ["nystrom"], landmarks or [None], given)
    check_stdout(output)
    if plot:
        check_plot(plot)
    execution = Execution(threads=threads, outputs=output_paths(output) + output_paths(plot))
    from nysmmd_cli.runners.power import run_study

    with showing_progress(quiet) as progress:
        study = run_study([bkg, sig] if sig else [bkg], cells, repeats, execution, progress)
    emit(
        json.as_json(asdict(study)) if wants_json(as_json, output) else study_as_text(study), output
    )
    if plot:
        plot_study(study, cells, plot)
