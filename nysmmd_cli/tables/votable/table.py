"""One table of a VOTable document, read in blocks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.streamed.table import StreamedTable
from nysmmd_cli.tables.table import reading
from nysmmd_cli.tables.votable.binary import BinaryRows
from nysmmd_cli.tables.votable.fields import Field
from nysmmd_cli.tables.votable.outline import Declared, feed, local, new_parser, outline_of
from nysmmd_cli.tables.votable.tabledata import CellError, parse_cells

_REWRITE = (
    "Write it again as TABLEDATA, with astropy: "
    "astropy.io.votable.parse(FILE).to_xml('out.vot', tabledata_format='tabledata')"
)


def votable_tables(path: str, label: str) -> list[str]:
    return list(outline_of(path, label).by_name())


class _Content:
    """Gathers the rows, or the base64, of one table as the parser meets them."""

    def __init__(self, position: int, label: str) -> None:
        self.rows: list[list[str]] = []
        self.text: list[str] = []
        self.is_finished = False
        self._cells: list[str] = []
        self._tables_ahead = position
        self.parser = new_parser(label)
        self.parser.StartElementHandler = self._seek

    def _seek(self, tag: str, _: object) -> None:
        self._tables_ahead -= local(tag) == "TABLE"
        if not self._tables_ahead and local(tag) in ("TABLEDATA", "STREAM"):
            self.parser.StartElementHandler = lambda *_: self.text.clear()
            self.parser.CharacterDataHandler = self.text.append
            self.parser.EndElementHandler = self._end

    def _end(self, tag: str) -> None:
        if tag.endswith("TD"):
            self._cells.append("".join(self.text))
        elif tag.endswith("TR"):
            self.rows.append(self._cells)
            self._cells = []
        elif local(tag) in ("TABLEDATA", "STREAM"):
            self.is_finished = True
            self.parser.StartElementHandler = self.parser.EndElementHandler = None
            self.parser.CharacterDataHandler = None
        else:
            raise ValueError(f"it has a {tag} element among its rows")


class VoTable(StreamedTable):
    def __init__(self, path: str, name: str, label: str) -> None:
        self._path, self._outline = path, outline_of(path, label)
        named = self._outline.by_name()
        tables = [table for table in self._outline.tables if table.fields]
        known = {key: t for t in tables for key in (t.identifier, str(t.position))} | named
        if name not in known:
            raise InputError(f"{label}: has no such table. Name one of {listed(list(named), 200)}.")
        self._table = known[name]
        _check_readable(self._table, label)
        fields = self._table.fields
        super().__init__(pa.schema([(field.name, field.type) for field in fields]), label)
        unread = {field.name: field.datatype for field in fields if not field.is_read}
        self.columns = [
            replace(c, type=unread[c.name], kind="other") if c.name in unread else c
            for c in self.columns
        ]

    @property
    def units(self) -> Mapping[str, str]:
        return {field.name: field.unit for field in self._table.fields}

    @property
    def doubts(self) -> Sequence[str]:
        doubt = "the service cut the result short at its limit of rows (QUERY_STATUS is OVERFLOW)."
        return [doubt] if "OVERFLOW" in self._outline.statuses else []

    def count_rows(self, tick: Callable[[int], None]) -> int:
        rows = 0
        for (array,) in self.blocks([f.name for f in self._table.fields if f.is_read][:1]):
            rows += len(array)
            tick(len(array))
        return rows

    def blocks(self, fields: Sequence[str]) -> Iterator[list[pa.Array]]:
        table = self._table
        if not (table.form and fields):
            return
        places = {field.name: position for position, field in enumerate(table.fields)}
        positions = [places[name] for name in fields]
        content, done = _Content(table.position, self.label), 0
        binary = BinaryRows(table.fields, has_flags=table.form == "BINARY2")
        with reading(self.label, "VOTable"):
            for _ in feed(content.parser, self._path):
                if table.form != "TABLEDATA":
                    yield binary.take("".join(content.text), positions)
                    content.text.clear()
                elif rows := content.rows:
                    self._check_widths(rows, done)
                    yield [
                        self._parsed(table.fields[p], [r[p] for r in rows], done) for p in positions
                    ]
                    done += len(rows)
                    rows.clear()
                if content.is_finished:
                    break
            binary.check_finished()

    def _check_widths(self, rows: Sequence[Sequence[str]], done: int) -> None:
        for number, row in enumerate(rows, done + 1):
            if len(row) != len(self._table.fields):
                raise InputError(
                    f"{self.label}: row {number:,} has {len(row)} cells, for "
                    f"{len(self._table.fields)} fields. Write an empty <TD/> for a missing value."
                )

    def _parsed(self, field: Field, cells: Sequence[str], done: int) -> pa.Array:
        try:
            return parse_cells(field, cells)
        except CellError:
            for number, cell in enumerate(cells, done + 1):
                try:
                    parse_cells(field, [cell])
                except CellError as fault:
                    raise InputError(
                        f"{self.label}: in row {number:,}, {cell.strip()[:60]!r} in {field.name} "
                        f"{fault}. Correct it, or leave the column out with -x."
                    ) from None
            raise


def _check_readable(table: Declared, label: str) -> None:
    if "href" in table.stream or table.form == "PARQUET":
        raise InputError(
            f"{label}: this VOTable's rows are in another file, and links are not followed. "
            "Give that file if it is FITS or Parquet, or ask the service for TABLEDATA."
        )
    if table.form == "FITS" or table.stream.get("encoding", "base64") != "base64":
        raise InputError(
            f"{label}: this VOTable's rows are not TABLEDATA, or BINARY or BINARY2 in base64. "
            "Ask the service for one of those, or for FITS."
        )
    for field in table.fields if table.form.startswith("BINARY") else ():
        if field.is_variable and (field.size > 1 or field.datatype == "bit"):
            raise InputError(
                f"{label}: writers of binary VOTable disagree on how to count a variable array "
                f"of bits or of several axes, such as {field.name}. {_REWRITE}"
            )
