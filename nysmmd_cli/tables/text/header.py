"""Tell the names of a text file's columns from the titles and comments around them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.formats import TextHints
from nysmmd_cli.tables.text.cells import BLANKS, is_number, split_line
from nysmmd_cli.wording import counted


class Line(NamedTuple):
    number: int
    text: str


def is_rule(text: str) -> bool:
    return bool(re.fullmatch(r"[#\s|+]*[-=#*_]{3,}[-=#*_\s|+]*", text[:2000]))


def find_header(
    lines: Sequence[Line],
    rows: Mapping[int, list[str]],
    data: Sequence[int],
    delimiter: str,
    width: int,
    label: str,
    hints: TextHints,
) -> tuple[list[str] | None, int]:
    """The names, if there are any, and the first line of the data.

    `rows` are the lines that are no comments, split, and `data` those of them that hold numbers.
    """
    numbers = list(rows)
    if hints.header == 0:
        return None, numbers[0]
    first = data[0] if data else numbers[1] if len(numbers) > 1 else numbers[0] + 1
    records = [rows[number] for number in data if len(rows[number]) == width]

    def names_in(line: Line) -> list[str] | None:
        return _fitting_names(line.text, delimiter, width, records)

    if hints.header:
        names = next((names_in(line) for line in lines if line.number == hints.header), None)
        if names is None:
            raise InputError(f"{label}: line {hints.header} does not name {width} columns.")
        return names, first if first in numbers[:2] else numbers[0]  # a line of units may follow

    above = [line for line in lines if line.number < first and not is_rule(line.text)]
    titles = [line for line in above if line.number in rows]
    if titles and (names := names_in(titles[-1])):
        adjacent = len(titles) > 1 and titles[-2].number == titles[-1].number - 1
        if adjacent and all(names_in(titles[-2]) or [""]):
            raise InputError(
                f"{label}: line {titles[-2].number} or {titles[-1].number} may name the columns. "
                f"Say which, as in --header {titles[-2].number}."
            )
        return names, first
    if first in rows and _are_positions(rows[first], records[1:], first, label):
        return rows[first], first + 1
    comments = [line for line in above if line.text.lstrip().startswith("#")]
    # Between blanks any sentence splits into names, so only the last comment is trusted there.
    for line in reversed(comments[-1:] if delimiter == BLANKS else comments):
        if (names := names_in(line)) and not all(map(is_number, names)):
            return names, first
    for line in titles:
        if names_in(line) or (delimiter != BLANKS and sum(map(bool, rows[line.number])) > 1):
            last = titles[-1].number
            raise InputError(
                f"{label}: line {last} has {counted(len(rows[last]), 'cell')}, and "
                f"the rows below have {width}. Mend it, or pass over titles with --skip-rows."
            )
    return None, first


def _fitting_names(
    text: str, delimiter: str, width: int, records: Sequence[Sequence[str]]
) -> list[str] | None:
    is_comment = text.lstrip().startswith("#")
    text = text.lstrip(" #") if is_comment else text
    splits = [split_line(text, delimiter)]
    if delimiter == BLANKS:  # aligned names may hold single blanks
        splits += [re.split(r"\s{2,}|\t", text.strip()), split_line(text, ",")]
        splits.sort(key=lambda names: any(name.endswith(",") for name in names))
    elif is_comment and width > 1:
        splits.append(split_line(text, BLANKS))
    ends_empty = bool(records) and not any(record[-1] for record in records)
    for names in splits:
        names = [name[1:-1] if re.fullmatch(r"'.+'", name) else name for name in names]
        while len(names) > width and not names[-1]:
            names.pop()
        if len(names) == width - 1 and ends_empty:
            names.append("")
        elif len(names) == width - 1 and text.startswith('"') and not is_comment:
            names.insert(0, "")  # R writes no name over its row names
        filled = sum(map(bool, names))
        # A spreadsheet pads a title with empty cells.
        if len(names) == width and (filled > 1 or width - ends_empty == 1 or not names[0]):
            return names
    return None


def _are_positions(row: list[str], records: Sequence[Sequence[str]], line: int, label: str) -> bool:
    """Whether the row is 0, 1, 2, ...: the names that pandas gives to unnamed columns."""
    cells = row if row[0] else row[1:]
    if len(row) < 2 or cells != [str(place) for place in range(len(cells))]:
        return False
    if row[0] and all(re.fullmatch(r"-?\d*", cell) for record in records for cell in record):
        raise InputError(
            f"{label}: line {line} may be names or numbers. "
            f"Say which, with --header {line} or --header none."
        )
    columns = zip(*records, strict=True)
    return not row[0] or any(all("." in cell for cell in column if cell) for column in columns)
