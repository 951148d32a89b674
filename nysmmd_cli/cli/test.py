from typing import Any

import click

from nysmmd_cli.api import run_test
from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import emit_result, output_paths
from nysmmd_cli.report.progress import showing_progress


@click.command()
@click.argument("x")
@click.argument("y", required=False)
@options.choosing
@options.one_method
@options.testing
@options.printing
@options.fail_on_reject
@options.threads
@options.reading
def test(
    x: str,
    y: str | None,
    as_json: bool,
    output: str | None,
    quiet: bool,
    fail_on_reject: bool,
    **given: Any,
) -> None:
    """Test whether X and Y come from the same distribution.

    A sample is a Parquet, HDF5, ROOT or text file, a directory, a quoted glob, @list.txt, or - for
    standard input. FILE:TABLE picks one of several tables.

    The exit status is 0 if the test ran, whatever it decided, and 2 for bad usage or input.
    """
    with showing_progress(quiet) as progress:
        result = run_test(x, y, given, progress, output_paths(output))
    emit_result(result, as_json, output, fail_on_reject)
