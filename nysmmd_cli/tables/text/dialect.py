"""How a text file is laid out, once that is known."""

from dataclasses import field
from typing import NamedTuple

from nysmmd_cli.support.records import record
from nysmmd_cli.tables.table import Column


class Line(NamedTuple):
    number: int
    text: str


class Header(NamedTuple):
    names: list[str] | None
    first_line: int  # of the data
    doubt: str | None = None
    indices: int = 0  # how many of the first columns are known to be an index


@record
class Grid:
    """Cells that are told apart by where they stand in the line."""

    cuts: tuple[int, ...]  # a blank position between each two columns
    shortest: int = 0  # a line with fewer characters has lost cells, rather than left them blank
    gaps: tuple[tuple[int, int], ...] = ()  # where each cut may move to, for a wider cell

    def cells(self, text: str) -> list[str] | None:
        """None if something stands across a cut."""
        cuts = list(self.cuts)
        for place, cut in enumerate(self.cuts):
            if text[cut : cut + 1].strip():
                cuts[place] = (text + " ").find(" ", *self.gaps[place]) if self.gaps else -1
        if "\t" in text or -1 in cuts:
            return None
        bounds = zip((0, *cuts), (*cuts, None), strict=True)
        return [text[start:stop].strip() for start, stop in bounds]


@record
class Dialect:
    delimiter: str
    decimal: str
    first_line: int  # of the data
    width: int  # cells in a line, an empty one after a trailing delimiter included
    columns: dict[int, Column]  # by position
    missing_words: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    grid: Grid | None = None
    nulls: dict[int, str] = field(default_factory=dict)  # a column's own word for a missing cell
    is_literal: bool = False  # every delimiter counts, and quotes mean nothing
    element_delimiter: str = ","  # within the cell of a list
    units: dict[str, str] = field(default_factory=dict)  # by the columns' names
