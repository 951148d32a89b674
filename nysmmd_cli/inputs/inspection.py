"""List a sample's tables, rows and columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.inputs.files.folder_keys import key_columns, key_values, key_words
from nysmmd_cli.inputs.files.locate import Located, check_reading_applies, locate_member, text_hints
from nysmmd_cli.inputs.files.scratch import temporary_scratch
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.formats import open_table, table_names
from nysmmd_cli.tables.recognise.specs import plain_spec
from nysmmd_cli.tables.samples import list_sample
from nysmmd_cli.tables.text.hints import TextHints


class ColumnEntry(TypedDict):
    name: str
    type: str
    testable: bool
    reason: str | None


class TableEntry(TypedDict):
    name: str
    format: str
    files: int
    rows: int
    columns: list[ColumnEntry]


def inspect_sample(spec: str, reading: Reading, progress: Progress) -> list[TableEntry]:
    members = list_sample([plain_spec(spec)]).members
    progress.stage("Opening files", len(members))
    tables: dict[str, list[Located]] = {}
    with temporary_scratch() as scratch:
        for index, member in enumerate(members):
            file = locate_member(member, reading, scratch, str(index))
            for name in [member.table] if member.table else table_names(file.location):
                located = replace(file, location=replace(file.location, table=name))
                tables.setdefault(name, []).append(located)
            progress.advance(1)
        if not tables:
            raise InputError(f"{spec}: holds no table of events. Check that it is the right file.")
        check_reading_applies(reading, [f.location for files in tables.values() for f in files])
        progress.stage("Counting rows")
        hints = text_hints(reading)
        return [_entry(name, files, hints, progress) for name, files in tables.items()]


def _entry(name: str, files: Sequence[Located], hints: TextHints, progress: Progress) -> TableEntry:
    catalog, words, rows = Catalog([name]), key_words(files), 0
    for file in files:
        with open_table(file.location, hints) as table:
            keys = key_columns(key_values(file, words, table.columns), words)
            catalog.add(0, table.label, [*table.columns, *keys])
            rows += table.count_rows(progress.advance)
    columns = []
    for known, column in catalog.names.items():
        lacking = [
            x for schema in catalog.schemas() if known not in schema.columns for x in schema.labels
        ]
        reason = column.reason or (f"missing from {listed(lacking, 3)}" if lacking else None)
        columns.append(
            ColumnEntry(name=known, type=column.type, testable=not reason, reason=reason)
        )
    formats = ", ".join(sorted({file.location.format for file in files}))
    return TableEntry(name=name, format=formats, files=len(files), rows=rows, columns=columns)
