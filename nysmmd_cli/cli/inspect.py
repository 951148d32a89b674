from typing import Any

import click

from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import emit
from nysmmd_cli.config.options import Layout
from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.report import json
from nysmmd_cli.report.progress import showing_progress
from nysmmd_cli.report.tables import tables_as_text
from nysmmd_cli.result.outcome import SCHEMA
from nysmmd_cli.tables.urls import shown


@click.command()
@options.path_argument("file")
@options.as_json
@options.quiet
@options.settings(Layout)
def inspect(file: str, as_json: bool, quiet: bool, **given: Any) -> None:
    """List the tables, rows and columns of FILE.

    For a column that cannot be tested, the list gives the reason.
    """
    reading = Reading(**given)
    from nysmmd_cli.inputs.inspection import inspect_sample

    with showing_progress(quiet) as progress:
        tables = inspect_sample(file, reading, progress)
    emit(
        json.as_json({"tables": tables, "schema": SCHEMA})
        if as_json
        else tables_as_text(shown(file), tables)
    )
