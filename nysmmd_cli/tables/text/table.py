"""A delimited text file as a table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.table import (
    Batch,
    Chain,
    Column,
    Table,
    decoded,
    distinct_columns,
    split_cell,
)
from nysmmd_cli.tables.text.blocks import line_blocks
from nysmmd_cli.tables.text.cells import is_content
from nysmmd_cli.tables.text.chains import getdist_dialect, is_stan, stan_dialect
from nysmmd_cli.tables.text.dialect import Line
from nysmmd_cli.tables.text.hints import TextHints
from nysmmd_cli.tables.text.parse import BlockParser
from nysmmd_cli.tables.text.sniff import sniff

_SNIFFED_ROWS = 200
_SNIFFED_BYTES = 2**20
_MAX_PREAMBLE_LINES = 100_000


class TextTable(Table):
    """It can be read only from start to end, so the passes read a binary copy of it."""

    def __init__(self, path: str, label: str, hints: TextHints) -> None:
        self._path, self.label, self._hints, self.rows = path, label, hints, None
        head = self._head()
        sniffed = sniff(head, label, hints)
        if is_stan(sniffed):
            with closing(line_blocks(path, label, hints.encoding)) as blocks:  # type: ignore[type-var]
                self._dialect, warmup = stan_dialect(sniffed, head, blocks, label)
            self.chain = Chain("stan", warmup)
        else:
            self._dialect = getdist_dialect(sniffed, path)
            if self._dialect.columns != sniffed.columns:
                self.chain = Chain("getdist")
        self.columns = distinct_columns(list(self._dialect.columns.values()), label)

    @property
    def units(self) -> Mapping[str, str]:
        return self._dialect.units

    @property
    def doubts(self) -> Sequence[str]:
        return self._dialect.doubts

    def _lines(self) -> Iterator[Line]:
        for first, block in line_blocks(self._path, self.label, self._hints.encoding):
            lines = block.split(b"\n")[:-1]
            yield from (Line(number, decoded(line)) for number, line in enumerate(lines, first))

    def _head(self) -> list[Line]:
        skipped = max(self._hints.skip_rows or 0, (self._hints.header or 1) - 1)
        head: list[Line] = []
        rows = size = 0
        with closing(self._lines()) as lines:  # type: ignore[type-var]
            for line in lines:
                if line.number <= skipped or not line.text.strip():
                    continue
                if head and _is_open(head[-1].text) and line.number - head[-1].number < 20:
                    head[-1] = Line(head[-1].number, f"{head[-1].text} {line.text}")
                    continue
                head.append(line)
                if is_content(line.text) and (rows or not line.text.startswith("\\")):  # IPAC
                    rows, size = rows + 1, size + len(line.text)
                if rows >= _SNIFFED_ROWS or (size > _SNIFFED_BYTES and rows > 5):
                    break
                if len(head) > _MAX_PREAMBLE_LINES:
                    raise InputError(
                        f"{self.label}: starts with over {_MAX_PREAMBLE_LINES:,} lines of "
                        "comments. Pass over them with --skip-rows."
                    )
        return head

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        assert (start, stop) == (0, None)
        columns = self._dialect.columns
        places = {name: p for p, c in columns.items() for name in (*c.aliases, c.name)}
        wanted: list[tuple[int, int | None]] = []
        for name in names:
            base, cell = split_cell(name, places)
            shape = columns[places[base]].shape
            if len(cell) > 1:
                cell = (int(np.ravel_multi_index(cell, shape)),)
            wanted.append((places[base], cell[0] if cell else None))
        return self._parsed(BlockParser(self._dialect, wanted, self.label))

    def count_rows(self, tick: Callable[[int], None]) -> int:
        # As text, since a word among numbers matters only if its column is used.
        dialect = replace(
            self._dialect, columns=self._dialect.columns | {0: Column("", "text", "text")}
        )
        rows = 0
        for (cells,) in self._parsed(BlockParser(dialect, [(0, None)], self.label)):
            rows += len(cells)
            tick(len(cells))
        return rows

    def _parsed(self, parser: BlockParser) -> Iterator[Batch]:
        for line, block in line_blocks(self._path, self.label, self._hints.encoding):
            if (above := self._dialect.first_line - line) > 0:
                *skipped, block = block.split(b"\n", above)
                line += len(skipped)
            if columns := parser.parse(block, line):
                yield columns


def _is_open(text: str) -> bool:
    """Whether a line ends inside a quoted cell, which the next line continues."""
    if text.count('"') % 2 == 0 or not is_content(text) or text.startswith("\\"):
        return False
    return text.replace('""', "").rpartition('"')[0][-1:] in ("", ",", ";", "\t")
