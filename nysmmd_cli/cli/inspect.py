from typing import Any

import click

from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import emit
from nysmmd_cli.report import json
from nysmmd_cli.report.progress import showing_progress
from nysmmd_cli.report.tables import tables_as_text
from nysmmd_cli.result import SCHEMA
from nysmmd_cli.settings import Reading


@click.command()
@click.argument("file")
@options.as_json
@options.quiet
@options.reading
def inspect(file: str, as_json: bool, quiet: bool, **given: Any) -> None:
    """List the tables, rows and columns of FILE, and say which can be tested."""
    reading = Reading(**given)
    from nysmmd_cli.passes.inspection import inspect_sample

    with showing_progress(quiet) as progress:
        tables = inspect_sample(file, reading, progress)
    emit(
        json.as_json({"tables": tables, "schema": SCHEMA})
        if as_json
        else tables_as_text(file, tables)
    )
