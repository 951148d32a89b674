"""Text files that state their own layout: Geant4's ntuples, ECSV and IPAC tables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import counted
from nysmmd_cli.tables.table import Column, check_width
from nysmmd_cli.tables.text.cells import BLANKS, column_of, is_comment, split_line
from nysmmd_cli.tables.text.dialect import Dialect, Grid, Line
from nysmmd_cli.tables.text.header import is_rule
from nysmmd_cli.tables.units import yaml_units

_SIGNATURE = r"#class tools::|# %ECSV"
_GEANT4_TYPE = r"(?:std::)?(?:vector<.+?>|(?:unsigned )?\w+(?:\[\])?)"


def declared_dialect(lines: Sequence[Line], label: str, missing: tuple[str, ...]) -> Dialect | None:
    marked = (at for at, line in enumerate(lines[:5]) if re.match(_SIGNATURE, line.text))
    lines = lines[next(marked, 0) :]  # past a title, or a spreadsheet's sep= line
    comments = [line.text for line in takewhile(lambda line: is_comment(line.text), lines)]
    body = lines[len(comments) :]
    if not body:
        return None
    if comments and re.match(r"#\s*%ECSV", comments[0]):
        dialect = _ecsv(comments, body, label, missing)
    else:
        dialect = _geant4(comments, body, label, missing) or _ipac(body, missing)
    if dialect:
        check_width(dialect.width, label)
    return dialect


def _geant4(
    comments: Sequence[str], body: Sequence[Line], label: str, missing: tuple[str, ...]
) -> Dialect | None:
    found = [m for text in comments if (m := re.match(rf"#column ({_GEANT4_TYPE}) +(\S.*)", text))]
    is_classed = any(text.startswith(("#class tools::", "#separator ")) for text in comments)
    are_typed = all(re.search("int|double|float|string|bool|short|long|char", m[1]) for m in found)
    if not found or not (is_classed or are_typed):
        return None
    marks = {"separator": ",", "vector_separator": ";"}
    for text in comments:
        if match := re.fullmatch(r"#(separator|vector_separator) +([0-9]{1,9})\s*", text):
            if not (32 <= int(match[2]) < 127 or int(match[2]) == 9):
                raise InputError(f"{label}: {match[0]} is no usable character. Mend that line.")
            marks[match[1]] = chr(int(match[2]))
    columns = {}
    for place, match in enumerate(found):
        is_list = "vector" in match[1] or "[" in match[1]
        stated = "text" if re.search("string|^char", match[1]) else "number"
        columns[place] = _column(
            match[2].strip(), "bool" if match[1] == "bool" else stated, is_list
        )
    delimiter, start = marks["separator"], body[0].number
    if (count := body[0].text.count(delimiter) + 1) != len(columns):
        raise InputError(
            f"{label}: line {start} has {counted(count, 'cell')}, and the #column lines name "
            f"{len(columns)}. Mend it or the #separator line, or give --header none."
        )
    if split_line(body[0].text, delimiter) == [column.name for column in columns.values()]:
        start += 1
    dialect = Dialect(delimiter, ".", start, len(columns), columns, missing, is_literal=True)
    return replace(dialect, element_delimiter=marks["vector_separator"])


def _ecsv(
    comments: Sequence[str], body: Sequence[Line], label: str, missing: tuple[str, ...]
) -> Dialect | None:
    """Only the delimiter and the types are needed of the YAML: the names follow it in a row."""
    yaml = "".join(re.sub(r"^\s*# ?", "", text) + "\n" for text in comments)
    stated = re.search(r"^delimiter: *['\"]?(,|\\t| )", yaml, re.MULTILINE)
    delimiter = stated[1].replace("\\t", "\t") if stated else BLANKS
    section = re.search(r"^datatype: *\n(( *)-.*\n(?:[- \n].*\n)*)", yaml, re.MULTILINE)
    if not section:
        return None
    entries = re.split(rf"^{section[2]}-\s", section[1], flags=re.MULTILINE)[1:]
    names = split_line(body[0].text, delimiter)
    if len(names) != len(entries):
        raise InputError(
            f"{label}: line {body[0].number} has {len(names)} names, and the ECSV header above "
            f"it declares {len(entries)}. Write the file again."
        )
    columns = dict(enumerate(map(_ecsv_column, names, entries)))
    start = body[0].number + 1
    return Dialect(delimiter, ".", start, len(names), columns, missing, units=yaml_units(yaml))


def _ecsv_column(name: str, entry: str) -> Column:
    def value(key: str) -> str:
        match = re.search(rf"(?:^|[{{,\n])\s*{key}:\s+['\"]?(\w+(?:\[[\w, ]*\])?)", entry)
        return match[1] if match else ""

    datatype, _, sizes = value("subtype").partition("[")
    datatype = datatype if sizes else value("datatype")
    if datatype.startswith("complex"):
        return Column(name, datatype, "other")
    is_number = re.match("u?int|float", datatype)
    stated = "bool" if datatype == "bool" else "number" if is_number else "text"
    column = _column(name, stated, bool(sizes))
    if column.kind == "list" and re.fullmatch(r"[0-9]{1,6}(, ?[0-9]{1,6})*\]", sizes):
        return replace(column, shape=tuple(map(int, sizes[:-1].split(","))))
    return replace(column, kind="other") if "," in sizes else column


def _ipac(lines: Sequence[Line], missing: tuple[str, ...]) -> Dialect | None:
    """Keywords after backslashes; names, types, units and nulls between bars; rows without."""
    lines = [line for line in lines if not line.text.startswith("\\") and not is_comment(line.text)]
    head = list(takewhile(lambda line: re.fullmatch(r"\|.*\|\s*", line.text), lines))
    body = lines[len(head) :]
    if not 1 <= len(head) <= 4 or not body or is_rule(body[0].text):
        return None
    bars = [match.start() for match in re.finditer(r"\|", head[0].text)]
    rows = [line.text.rstrip().split("|")[1:-1] for line in head]
    width = len(bars) - 1
    if any(len(row) != width for row in rows) or body[0].text.count("|") >= max(width - 1, 1):
        return None
    names, types, units, nulls = rows + [[""] * width] * (4 - len(rows))
    grid = Grid(tuple(bars[1:-1]))
    records = [grid.cells(text) or text.split() for _, text in body]
    columns = {}
    for place, name in enumerate(names):
        cells = [record[place] for record in records if len(record) == width]
        column = column_of(name.strip(" -") or f"c{place}", cells, (*missing, nulls[place].strip()))
        stated = types[place].strip(" -").lower()
        if stated and column.type != "bool":  # a type may be cut short to its first letters
            is_text = "char".startswith(stated) or stated.startswith(("da", "char", "str"))
            column = _column(column.name, "text" if is_text else "number", False)
        columns[place] = column
    words = {place: null.strip() for place, null in enumerate(nulls) if null.strip()}
    dialect = Dialect(
        "\t", ".", head[-1].number + 1, width, columns, missing, (), grid, words, True
    )
    return replace(dialect, units={c.name: units[p].strip(" -") for p, c in columns.items()})


def _column(name: str, stated: str, is_list: bool) -> Column:
    if stated == "text":
        return Column(name, stated, "text")
    return Column(name, stated, "list" if is_list else "number")
