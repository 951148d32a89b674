"""What `inspect` found, for people."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from nysmmd_cli.report.layout import grid, sections
from nysmmd_cli.support.wording import counted, printable

if TYPE_CHECKING:
    from nysmmd_cli.inputs.inspection import TableEntry


def tables_as_text(sample: str, tables: Sequence[TableEntry]) -> str:
    return sections(*(_table(sample, table) for table in tables))


def _table(sample: str, table: TableEntry) -> list[str]:
    columns = table["columns"]
    name = (
        sample
        if sample.endswith(table["name"]) and table["name"] != "/"
        else f"{sample}:{table['name']}"
    )
    files = f" in {table['files']:,} files" if table["files"] > 1 else ""
    title = (
        f"{name} ({table['format']}): {counted(table['rows'], 'row')}{files}, "
        f"{counted(len(columns), 'column')}, {sum(c['testable'] for c in columns):,} testable"
    )
    rows = [(c["name"], c["type"], f"no: {c['reason']}" if c["reason"] else "yes") for c in columns]
    return [
        printable(title),
        *(f"  {line}" for line in grid([("Column", "Type", "Tested"), *rows])),
    ]
