"""Work out from a text file's first lines how it is laid out."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.table import INDEX_REASON, Column, check_width
from nysmmd_cli.tables.text.aligned import grid_of_rows, under_a_rule, under_names
from nysmmd_cli.tables.text.cells import (
    BLANKS,
    MISSING_WORDS,
    TRAILING_COMMENT,
    are_numeric,
    column_of,
    has_decimal_comma,
    is_content,
    is_meant_as_number,
    is_number,
    split_line,
)
from nysmmd_cli.tables.text.declared import declared_dialect
from nysmmd_cli.tables.text.dialect import Dialect, Header, Line
from nysmmd_cli.tables.text.header import find_header, is_rule
from nysmmd_cli.tables.text.hints import TextHints
from nysmmd_cli.tables.text.names import is_unnamed, levels_header, plain_names

_DELIMITERS = ("\t", ";", "|", ",", BLANKS)


def sniff(lines: Sequence[Line], label: str, hints: TextHints) -> Dialect:
    lines = [line for line in lines if line.number > (hints.skip_rows or 0)]
    missing = (*MISSING_WORDS, *hints.missing_words)
    dialect = declared_dialect(lines, label, missing) if hints.header is None else None
    dialect = dialect or _fixed_width(lines, label, hints) or _delimited(lines, label, hints)
    if 0 in dialect.columns and dialect.columns[0].kind == "text":
        later = (line for line in lines if line.number >= dialect.first_line)
        doubts = _rows_among_comments(
            later, BLANKS if dialect.grid else dialect.delimiter, dialect.width
        )
        dialect = replace(dialect, doubts=(*dialect.doubts, *doubts))
    simple: dict[int, Column] = {}
    with suppress(InputError):
        other = _delimited(lines, label, hints, is_simple=True)
        simple = other.columns if other.width == dialect.width else {}
    return replace(dialect, columns=_with_aliases(dialect.columns, simple))


def _with_aliases(columns: dict[int, Column], simple: dict[int, Column]) -> dict[int, Column]:
    """The name that a simple reading gives a column, such as c0, means it too: scripts use it."""
    names = dict(zip(columns, plain_names([c.name for c in columns.values()]), strict=True))
    others = {
        place: {column.name, simple.get(place, column).name} for place, column in columns.items()
    }
    uses, taken = Counter(name for both in others.values() for name in both), set(names.values())
    return {
        place: replace(
            column,
            name=names[place],
            aliases=tuple(sorted(name for name in others[place] - taken if uses[name] == 1)),
        )
        for place, column in columns.items()
    }


def _fixed_width(lines: Sequence[Line], label: str, hints: TextHints) -> Dialect | None:
    if hints.header == 0 or hints.delimiter not in (None, BLANKS):
        return None
    found = under_a_rule(lines, hints.header)
    if not found and (found := under_names(lines, hints.header)):
        cells = (cell for record in found.records for cell in record)
        if any(re.search(r"[;|]|^,|,$|,.*,|\..*,", cell) for cell in cells):
            return None  # padded, but delimited
        if any(re.search(r"[,;|]", name) for name in found.header.names or ()):
            return None
    if not found:
        return None
    dialect = _described(found.header, found.records, len(found.records[0]), BLANKS, label, hints)
    return replace(dialect, delimiter="\t", grid=found.grid, is_literal=True)


def _delimited(
    lines: Sequence[Line], label: str, hints: TextHints, *, is_simple: bool = False
) -> Dialect:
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
    numeric = [are_numeric([row[place] for row in later], missing) for place in range(width)]

    data = [number for number, row in rows.items() if _is_data(row, numeric, missing)]
    header = None
    if not is_simple and hints.header is None and delimiter != BLANKS and data:
        header = levels_header(rows, data, width)
        data = _blank_rows_above(rows, data[0], numeric) + data
    header = header or find_header(
        lines, rows, data, delimiter, width, label, hints, is_simple=is_simple
    )
    start = header.first_line
    records = [row for number, row in rows.items() if number >= start and len(row) == width]
    dialect = _described(header, records, width, delimiter, label, hints)
    if delimiter == BLANKS and not is_simple and len(dialect.columns) == width:
        texts = [line.text for line in body if line.number >= start]
        if grid := grid_of_rows(texts, width):
            return replace(dialect, delimiter="\t", grid=grid, is_literal=True)
    return dialect


def _blank_rows_above(rows: dict[int, list[str]], first: int, numeric: Sequence[bool]) -> list[int]:
    """Rows between the names and the first number, in which every number is left blank."""
    above = [n for n, row in rows.items() if n < first and len(row) == len(numeric)]

    def is_blank(number: int) -> bool:
        return not any(cell for cell, wanted in zip(rows[number], numeric, strict=True) if wanted)

    blank = list(takewhile(is_blank, reversed(above)))
    return blank[::-1] if len(blank) < len(above) else []


def _described(
    header: Header,
    records: Sequence[Sequence[str]],
    width: int,
    delimiter: str,
    label: str,
    hints: TextHints,
) -> Dialect:
    names, missing = header.names, (*MISSING_WORDS, *hints.missing_words)
    unnamed = len(list(takewhile(is_unnamed, names or ())))
    indices = max(header.indices, unnamed if unnamed < width else 1)
    doubts = [header.doubt] if header.doubt else []
    columns = {}
    for place, name in enumerate(names or [f"c{place}" for place in range(width)]):
        cells = [row[place] for row in records]
        if place and not any(cells) and not (names and name):
            if not names and any(any(row[place:]) for row in records):
                columns[place] = Column(name, "number", "number")
            continue  # what a trailing delimiter leaves
        column = column_of(name or f"c{place}", cells, missing)
        if place < indices or re.fullmatch(r"Unnamed: 0(\.\d+)*", name):
            column = replace(column, note=INDEX_REASON)
            if 0 < place < indices and column.kind == "number" and any("." in c for c in cells):
                doubts.append(f"{column.name} was taken for an index. Name it in -c to test it.")
        columns[place] = column
    numbers = [row[p] for row in records for p, c in columns.items() if c.kind == "number"]
    decimal = hints.decimal or _decimal(numbers, delimiter, label)
    return Dialect(delimiter, decimal, header.first_line, width, columns, missing, tuple(doubts))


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
