"""Rewrite lines whose cells are told apart by blanks into a form that Arrow reads."""

import re

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import counted
from nysmmd_cli.tables.table import decoded
from nysmmd_cli.tables.text.cells import BLANKS, TRAILING_COMMENT, split_line
from nysmmd_cli.tables.text.dialect import Dialect


def single_spaced(block: bytes) -> bytes:
    """Arrow's delimiter is one character, so runs of blanks must become one, or none at an end."""
    data = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    blank, newline = data == ord(" "), data == ord("\n")
    data = data[np.append(~(blank[:-1] & (blank[1:] | newline[1:])), True)]
    return data.tobytes().replace(b"\n ", b"\n")


def tab_separated(block: bytes, first_line: int, dialect: Dialect, label: str) -> bytes:
    """The cells of a fixed-width block, which starts with a line end, with tabs between them."""
    assert dialect.grid
    numeric = [place for place, column in dialect.columns.items() if column.kind == "number"]
    if not dialect.nulls and b"#" not in block:
        spaced = single_spaced(block)
        # With no cell blank, positions add nothing; but a text of two words can hide a blank one.
        if _is_even(spaced, dialect.width) and (
            len(numeric) == dialect.width or _is_in_place(block, dialect.grid.cuts)
        ):
            return spaced.replace(b" ", b"\t")
    lines = []
    for number, raw in enumerate(block.split(b"\n"), first_line - 1):
        text = decoded(raw)
        if not text.strip(" ="):
            lines.append("")
            continue
        if "#" in text and dialect.width - 1 in numeric:
            text = re.sub(TRAILING_COMMENT, "", text)
        cells = dialect.grid.cells(text) if len(text) >= dialect.grid.shortest else None
        if cells is None or any(" " in cells[place] for place in numeric):
            cells = split_line(text, BLANKS)
        if len(cells) != dialect.width:
            raise InputError(
                f"{label}: line {number} has {counted(len(cells), 'cell')}, where the other rows "
                f"have {dialect.width}, and does not line up with them. Mend or remove that line; "
                "if it is the last, the file may be truncated."
            )
        for place, word in dialect.nulls.items():
            if cells[place] == word or (place in numeric and _are_equal(cells[place], word)):
                cells[place] = "nan" if place in numeric else ""
        lines.append("\t".join(cells))
    return "\n".join(lines).encode()


def _is_even(spaced: bytes, width: int) -> bool:
    data = np.frombuffer(spaced, np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    blanks = np.diff(np.searchsorted(np.flatnonzero(data == ord(" ")), ends))
    return bool(np.all((blanks == width - 1) | (np.diff(ends) == 1)))


def _is_in_place(block: bytes, cuts: tuple[int, ...]) -> bool:
    """Whether each word starts in its own column, given a word for each column in every line."""
    data = np.frombuffer(block, np.uint8)
    is_word = ~np.isin(data, list(b" \t\n"))
    starts = (np.flatnonzero(is_word[1:] & ~is_word[:-1]) + 1).reshape(-1, len(cuts) + 1)
    ends = np.flatnonzero(data == ord("\n"))
    offsets = starts - ends[np.searchsorted(ends, starts[:, :1]) - 1] - 1
    return bool(np.all(offsets[:, :-1] < cuts) and np.all(offsets[:, 1:] > cuts))


def _are_equal(cell: str, null: str) -> bool:
    """A null of -999 may be printed as -999.00; two long integers may be equal only as floats."""
    try:
        return null[-1].isdigit() and float(cell) == float(null) and abs(float(null)) < 2**53
    except ValueError:
        return False
