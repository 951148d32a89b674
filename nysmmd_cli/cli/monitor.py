from typing import Any

import click

from nysmmd_cli.api import run_monitor
from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import REJECTED_STATUS, check_stdout, emit, output_paths, wants_json
from nysmmd_cli.config.monitoring import SHARED_WITH_TEST
from nysmmd_cli.errors import InputError, OutputError
from nysmmd_cli.report import json
from nysmmd_cli.report.monitor import monitoring_as_text
from nysmmd_cli.report.progress import showing_progress
from nysmmd_cli.result.monitoring import Monitoring
from nysmmd_cli.support.wording import counted

_EXAMPLES = """\
  nysmmd monitor 'good/*.parquet' --run-by run --save reference.nys
  nysmmd monitor reference.nys 'today/*.parquet' --html report.html --fail-on-reject
  nysmmd monitor events.csv --run-by Run -x Event
"""


@click.command(cls=options.Grouped, epilog=_EXAMPLES)
@options.path_argument("reference")
@options.path_argument("samples", nargs=-1, metavar="[SAMPLE]...")
@click.option("--run-by", metavar="COLUMN|file", help="What tells the runs apart.")
@click.option("--save", metavar="FILE", help="Write the reference's sums, to serve as REFERENCE.")
@options.setting("html")
@options.together(*map(options.setting, SHARED_WITH_TEST))
@options.printing
@options.fail_on_reject
def monitor(
    reference: str,
    samples: tuple[str, ...],
    as_json: bool,
    output: str | None,
    quiet: bool,
    fail_on_reject: bool,
    **given: Any,
) -> None:
    """Judge runs by how good runs differ among themselves.

    REFERENCE holds the good runs, or is a file that --save wrote. With no SAMPLE, each of its runs
    is judged by the others. In the options below, the first sample is the reference, and the second
    is every other run.
    """

    def show(result: Monitoring) -> None:
        as_asked = json.as_json(result.to_dict()) if wants_json(as_json, output) else None
        emit(as_asked or monitoring_as_text(result), output)

    check_stdout(output)
    try:
        with showing_progress(quiet) as progress:
            result = run_monitor(reference, samples, given, progress, output_paths(output))
    except OutputError as error:
        if error.result:  # only the page is lost
            show(error.result)
        raise
    show(result)
    if errors := [run.error for run in result.samples if run.error]:
        raise InputError(f"{counted(len(errors), 'run')} could not be read. The first: {errors[0]}")
    if fail_on_reject and all(run.p_value is None for run in result.samples):
        cause = "every run is too small" if result.samples else "no sample was given"
        raise InputError(f"--fail-on-reject: no run was judged, since {cause}.")
    if fail_on_reject and result.reject:
        raise SystemExit(REJECTED_STATUS)
