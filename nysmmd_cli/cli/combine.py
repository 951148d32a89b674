from dataclasses import replace
from typing import Any

import click

from nysmmd_cli.api import check_pages, with_pages
from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import emit_result, output_paths
from nysmmd_cli.config.options import Showing
from nysmmd_cli.config.settings import Execution
from nysmmd_cli.report.progress import showing_progress
from nysmmd_cli.result.outcome import Outcome


@click.command()
@options.path_argument("directory", metavar="DIR")
@options.settings(Showing)
@options.printing
@options.fail_on_reject
@options.threads
def combine(
    directory: str,
    as_json: bool,
    output: str | None,
    quiet: bool,
    fail_on_reject: bool,
    threads: int | None,
    **described: Any,
) -> None:
    """Add up the shards, and print the result as `test` does."""
    from nysmmd_cli.runners.job_array import JobArray, combine_parts

    def run() -> Outcome:
        with showing_progress(quiet) as progress:
            array = JobArray.open(directory, progress)
            wanted = replace(array.wanted, **{k: value for k, value in described.items() if value})
            check_pages(wanted)
            execution = Execution(threads=threads, outputs=output_paths(output) + wanted.outputs)
            return with_pages(combine_parts(array, wanted, execution, progress), wanted)

    emit_result(run, as_json, output, fail_on_reject)
