"""Tell the names of a text file's columns from the titles and comments around them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import counted
from nysmmd_cli.tables.text.cells import BLANKS, RULE, is_number, split_line
from nysmmd_cli.tables.text.comments import is_note, is_prose, likeliest_names, numbered_names
from nysmmd_cli.tables.text.dialect import Header, Line
from nysmmd_cli.tables.text.hints import TextHints

Records = Sequence[Sequence[str]]


def is_rule(text: str) -> bool:
    return bool(re.fullmatch(rf"\s*(?:{RULE}|#[-#*=_\s]{{3,}})", text[:2000]))


def find_header(
    lines: Sequence[Line],
    rows: Mapping[int, list[str]],
    data: Sequence[int],
    delimiter: str,
    width: int,
    label: str,
    hints: TextHints,
    *,
    is_simple: bool,
) -> Header:
    """`rows` are the lines that are no comments, split, and `data` those that hold numbers.

    The simple reading takes the nearest comment that fits, whatever it says.
    """
    numbers = list(rows)
    if hints.header == 0:
        return Header(None, numbers[0])
    first = data[0] if data else numbers[1] if len(numbers) > 1 else numbers[0] + 1
    records = [rows[number] for number in data if len(rows[number]) == width]

    def names_in(line: Line, *, loosely: bool = True) -> list[str] | None:
        fitting = (
            _fitted(names, width, records) for names in _splits(line.text, delimiter, loosely)
        )
        return next(filter(None, fitting), None)

    if hints.header:
        names = next((names_in(line) for line in lines if line.number == hints.header), None)
        if names is None:
            raise InputError(f"{label}: line {hints.header} does not name {width} columns.")
        start = first if first in numbers[:4] else numbers[0]  # units may follow
        return Header(names, start, _numbers_among_units(rows, range(hints.header + 1, start)))

    rules = {line.number for line in lines if is_rule(line.text)}
    above = [line for line in lines if line.number < first and line.number not in rules]
    titles = [line for line in above if line.number in rows]
    last = titles[-1].number if titles else 0
    has_rival = False
    if len(titles) > 1 and titles[-2].number == last - 1:
        upper = names_in(titles[-2], loosely=False) or [""]
        has_rival = sum(map(bool, upper)) > 1
        is_boxed = delimiter == "|" and len(upper) > 2 and not is_simple
        is_whole = all(upper[1:-1] if is_boxed else upper)
        if is_whole and len(rows[last]) == width and last + 1 in rules:
            return Header(upper, first)  # names, units and dashes, as VizieR writes
        if is_whole and len(rows[last]) == width:
            raise InputError(
                f"{label}: line {last - 1} or {last} may name the columns. "
                f"Say which, as in --header {last - 1}."
            )
    is_fitting = titles and names_in(titles[-1], loosely=False)
    if titles and (is_fitting or last == first - 1) and (names := names_in(titles[-1])):
        return Header(names, first, None if is_fitting and not has_rival else _taken_from(last))
    if first in rows and _are_positions(rows[first], records[1:], first, label):
        return Header(rows[first], first + 1)

    comments = [line for line in above if line.text.lstrip().startswith("#")]
    if names := numbered_names(comments, width, has_vectors=not is_simple):
        return Header(names, first)
    if not is_simple:
        ends = comments[:1] + comments[-1:]
        if best := likeliest_names(comments, lambda line: names_in(line, loosely=line in ends)):
            number, names, is_sure = best
            if re.search(r"\(0\)$", names[0]) and len(rows.get(first, ())) == 1 < width:
                first += 1  # consistent-trees counts its trees there
            return Header(names, first, None if is_sure else _taken_from(number))
        comments = [line for line in comments if not is_note(line.text)]
    # Between blanks any sentence splits into names, so only the last comments are trusted there.
    own = comments[-2:] if delimiter == BLANKS or width == 1 else comments
    for candidates, loosely in ((own, False), (comments[-1:], True)):
        found = [(line.number, names_in(line, loosely=loosely)) for line in candidates]
        if fits := [(n, names) for n, names in found if names and not all(map(is_number, names))]:
            number, names = fits[-1]
            is_sure = len(fits) == 1 and (delimiter != BLANKS or number == comments[-1].number)
            is_sure &= not any(
                is_prose(line.text)
                for line in comments
                if line.number == number and delimiter == BLANKS
            )
            return Header(names, first, None if is_sure else _taken_from(number))

    for line in titles:
        is_split = delimiter != BLANKS and sum(map(bool, rows[line.number])) > 1
        if is_split or names_in(line, loosely=False):
            raise InputError(
                f"{label}: line {last} has {counted(len(rows[last]), 'cell')}, and the rows below "
                f"have {width}. Mend it, or pass over titles with --skip-rows."
            )
    doubt = (
        "no line above the data names its columns, so they are c0, c1, ... by position. "
        "Confirm that with --header none."
    )
    return Header(None, first, doubt if above else None)


def _numbers_among_units(rows: Mapping[int, list[str]], skipped: range) -> str | None:
    for line in skipped:
        if any(re.match(r"\s*[-+]?\.?\d", cell) for cell in rows.get(line, ())):
            return f"line {line} was passed over as units. If it is a row of data, mend its cells."
    return None


def _taken_from(line: int) -> str:
    return f"the columns' names were taken from line {line}. Confirm or correct that with --header."


def _splits(text: str, delimiter: str, loosely: bool) -> Iterator[list[str]]:
    """Ways to cut a line into names; loosely, also by another delimiter than the rows have."""
    text = re.sub(r"^\s*(#+|[%!]\s|//)\s*", "", text) if text.lstrip()[:1] in "#%!/" else text
    if delimiter == BLANKS:  # aligned names may hold single blanks, or be followed by units
        if "," in text:
            yield split_line(text, ",")
        yield split_line(text, BLANKS)
        yield re.split(r"\s{2,}|\t", text.strip())
        yield re.split(r"\s+(?![\s[(])", text.strip())
    else:
        yield split_line(text, delimiter)
    if re.fullmatch(r"\s*\w+/[A-Za-z](:\w+(/[A-Za-z])?)+\s*", text):  # for ROOT's TTree::ReadFile
        yield [name.partition("/")[0] for name in text.strip().split(":")]
    for other in (",", ";", "\t", "|", BLANKS) if loosely else ():
        if other in text:
            yield split_line(text.strip().strip("|"), other)


def _fitted(names: list[str], width: int, records: Records) -> list[str] | None:
    ends_empty = bool(records) and not any(record[-1] for record in records)
    names = [name[1:-1] if re.fullmatch(r"'.+'", name) else name for name in names]
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) == width - 1 and ends_empty:
        names.append("")
    elif len(names) == width - 1 > 1 and _starts_with_an_index(records):
        names.insert(0, "")  # R and pandas write no name over their row numbers
    # A spreadsheet pads a title with empty cells.
    is_title = sum(map(bool, names)) == 1 and names[0] and width - ends_empty > 1
    return names if len(names) == width and not is_title else None


def _starts_with_an_index(records: Records) -> bool:
    cells = [record[0] for record in records]
    are_whole = len(cells) > 1 and all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells)
    return are_whole and all(int(first) < int(second) for first, second in pairwise(cells))


def _are_positions(row: list[str], records: Records, line: int, label: str) -> bool:
    """Whether the row is 0, 1, 2, ...: the names that pandas gives to unnamed columns."""
    cells = row if row[0] else row[1:]
    if not cells or cells != [str(place) for place in range(len(cells))]:
        return False
    are_whole = all(re.fullmatch(r"-?\d*", cell) for record in records for cell in record)
    columns = zip(*records, strict=True)
    has_fractions = any(all("." in cell for cell in column if cell) for column in columns)
    if row[0] and (are_whole if len(row) > 1 else has_fractions and not are_whole):
        raise InputError(
            f"{label}: line {line} may be names or numbers. "
            f"Say which, with --header {line} or --header none."
        )
    return not row[0] or (has_fractions and len(row) > 1)
