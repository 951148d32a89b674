"""Work out from a text file's first lines how it is laid out."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.table import INDEX_REASON, Column, check_width
from nysmmd_cli.tables.text.cells import (
    BLANKS,
    COMMENT,
    MISSING_WORDS,
    TRAILING_COMMENT,
    has_decimal_comma,
    is_meant_as_number,
    is_number,
    split_line,
)
from nysmmd_cli.tables.text.header import Line, find_header, is_rule
from nysmmd_cli.tables.text.hints import TextHints

_DELIMITERS = ("\t", ";", "|", ",", BLANKS)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str
    first_line: int  # of the data
    width: int  # cells in a line, an empty one after a trailing delimiter included
    columns: dict[int, Column]  # by position
    missing_words: tuple[str, ...]
    doubts: tuple[str, ...] = ()


def is_content(text: str) -> bool:
    return bool(text.strip(" \t,;")) and not re.match(rf"\s*{COMMENT}", text)


def sniff(lines: Sequence[Line], label: str, hints: TextHints) -> Dialect:
    lines = [line for line in lines if line.number > (hints.skip_rows or 0)]
    content = [line for line in lines if is_content(line.text) and not is_rule(line.text)]
    body = [line for line in content if line.number > (hints.header or 0)]
    body = [Line(number, re.sub(TRAILING_COMMENT, "", text)) for number, text in body]
    if not body:
        raise InputError(f"{label}: has no rows. Check the step that should have written it.")
    missing = (*MISSING_WORDS, *hints.missing_words)
    delimiter = hints.delimiter or _delimiter([line.text for line in body], label, hints)
    rows = {line.number: split_line(line.text, delimiter) for line in body}
    width = _usual_width(list(rows.values()))
    check_width(width, label)
    full = [row for row in rows.values() if len(row) == width]
    later = full[len(full) // 2 :]  # clear of titles and names
    numeric = [_is_numeric([row[place] for row in later], missing) for place in range(width)]

    data = [number for number, row in rows.items() if _is_data(row, numeric, missing)]
    names, first_line, doubt = find_header(lines, rows, data, delimiter, width, label, hints)
    records = [row for number, row in rows.items() if number >= first_line and len(row) == width]
    columns = {}
    for place, name in enumerate(names or [f"c{place}" for place in range(width)]):
        cells = [row[place] for row in records]
        if place and not any(cells) and not (names and name):
            if not names and any(any(row[place:]) for row in records):
                columns[place] = Column(name, "number", "number")
            continue  # what a trailing delimiter leaves
        is_index = place == 0 and name in ("", "Unnamed: 0")
        kind = "number" if _is_numeric(cells, missing) else "text"
        columns[place] = Column(name or f"c{place}", kind, kind, INDEX_REASON if is_index else None)  # type: ignore[arg-type]
    numbers = [row[p] for row in records for p, c in columns.items() if c.kind == "number"]
    decimal = hints.decimal or _decimal(numbers, delimiter, label)
    doubts = [doubt] if doubt else []
    if 0 in columns and columns[0].kind == "text":
        later_lines = (line for line in lines if line.number >= first_line)
        doubts += _rows_among_comments(later_lines, delimiter, width)
    return Dialect(delimiter, decimal, first_line, width, columns, missing, tuple(doubts))


def _rows_among_comments(lines: Iterable[Line], delimiter: str, width: int) -> list[str]:
    for number, text in lines:
        cells = split_line(text, delimiter)
        if re.match(r"#\w", text) and len(cells) == width and any(map(is_number, cells)):
            return [f"lines that start with # are comments, though line {number} looks like a row."]
    return []


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    """Each row votes with its numbers, so that titles count for little."""
    votes: Counter[int] = Counter()
    for row in rows:
        votes[len(row)] += 1 + 4 * sum(map(is_number, row[:4]))
    return votes.most_common(1)[0][0]


def _delimiter(texts: Sequence[str], label: str, hints: TextHints) -> str:
    """Of the delimiters that split most lines evenly, the one that leaves most text in numbers."""
    later = texts[len(texts) // 2 :][-20:]
    digits: dict[str, int] = {}
    for delimiter in _DELIMITERS:
        rows = [split_line(text, delimiter) for text in later]
        if _usual_width(rows) == 1 or (delimiter == hints.decimal and '"' not in later[0]):
            continue
        words = "".join(cell for row in rows for cell in row if not is_number(cell))
        if delimiter != BLANKS or not any(rival in words for rival in digits):
            digits[delimiter] = sum(len(cell) for row in rows for cell in row if is_number(cell))
    if list(digits) == [","] and hints.decimal is None and all(map(has_decimal_comma, later)):
        others = [text for text in texts if not has_decimal_comma(text)]
        if not others:
            raise InputError(
                f"{label}: a line such as {later[0]} is two columns, or one with a decimal comma. "
                "Say which, with --delimiter , or --decimal ,"
            )
        if not any("," in text for text in others):
            return ";"
    if digits.get("\t", -1) == digits.get(BLANKS) and all("\t\t" in text for text in later):
        tabs, blanks = ({len(split_line(text, mark)) for text in texts} for mark in ("\t", BLANKS))
        if len(blanks) < len(tabs):  # aligned by runs of tabs, which leave no empty cells
            return BLANKS
    return max(digits, key=digits.__getitem__, default=";")


def _is_numeric(cells: Sequence[str], missing: Sequence[str]) -> bool:
    """A few words among numbers are mistakes to report, and do not make the column text."""
    present = [cell for cell in cells if cell not in missing]
    words = [cell for cell in present if not is_meant_as_number(cell)]
    is_one_mark = len(set(words)) == 1 and len(set(present)) > 10
    return 2 * len(words) <= len(present) or is_one_mark


def _is_data(row: Sequence[str], numeric: Sequence[bool], missing: Sequence[str]) -> bool:
    if len(row) == len(numeric):
        row = [cell for cell, is_numeric in zip(row, numeric, strict=True) if is_numeric]
    filled = [cell for cell in row if cell]
    numbers = sum(cell in missing or is_meant_as_number(cell) for cell in filled)
    return 2 * numbers > len(filled) or (
        2 * numbers == len(filled) == len(row) == 2 == len(numeric)
    )


def _decimal(cells: Sequence[str], delimiter: str, label: str) -> str:
    commas = [cell for cell in cells if has_decimal_comma(cell)]
    points = [cell for cell in cells if "." in cell and is_number(cell)]
    if len(commas) <= len(points):
        return "."
    if delimiter != ";" and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        raise InputError(
            f"{label}: the comma in {commas[0]} marks decimals or thousands. "
            "Give --decimal , or write the numbers without separators."
        )
    return ","
