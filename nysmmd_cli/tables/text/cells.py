"""What the cells of a text file may look like."""

import csv
import re
from collections.abc import Sequence

from nysmmd_cli.tables.table import Column

BLANKS = " "  # as a delimiter, any run of spaces and tabs

MISSING_WORDS = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "<NA>", "--")

# A spreadsheet's error values start with # too, and are no comments.
COMMENT = r"#(?!N/A|NV[,;\t]|[A-Z/0]+[!?]|##+[,;])"
TRAILING_COMMENT = r'(?<=[0-9.])[ \t]+#[^\n"]*$'
RULE = r"[|+ \t]*[-=_]{3,}[-=_|+ \t]*"

_EXPONENT = r"(?:[eEdD][-+−]?[0-9]+|[-+][0-9]{3})?"
_SPECIAL = r"(?i:[-+−]?(?:inf|infinity|nan)|true|false)"
_NUMBER = {
    ".": re.compile(rf"[-+−]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+−]?[0-9]+)?|{_SPECIAL}"),
    ",": re.compile(rf"[-+−]?[0-9]*,[0-9]+{_EXPONENT}"),
    "fortran": re.compile(rf"[-+]?[0-9]*\.[0-9]+{_EXPONENT}"),
}
# Meant as a number, but in a form that is refused rather than guessed: 1,234.5, 12 % or (3).
_DRESSED = re.compile(
    r"[-+−(]?[$€£]?(?:[0-9]{1,3}(?:[ ,.'’\xa0\u202f][0-9]{3})+|[0-9]+)(?:[.,][0-9]+)?"
    r"\s?[-%$€£)]?"
)


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def has_decimal_comma(cell: str) -> bool:
    return bool(_NUMBER[","].fullmatch(cell))


def is_meant_as_number(cell: str) -> bool:
    return is_number(cell) or bool(_DRESSED.fullmatch(cell))


def is_comment(text: str) -> bool:
    return bool(re.match(rf"\s*{COMMENT}", text))


def is_content(text: str) -> bool:
    return bool(text.strip(" \t,;")) and not is_comment(text)


def are_numeric(cells: Sequence[str], missing: Sequence[str]) -> bool:
    """A few words among numbers are mistakes to report, and do not make the column text."""
    present = [cell for cell in cells if cell not in missing]
    words = [cell for cell in present if not is_meant_as_number(cell)]
    is_one_mark = len(set(words)) == 1 and len(set(present)) > 10
    return 2 * len(words) <= len(present) or is_one_mark


def column_of(name: str, cells: Sequence[str], missing: Sequence[str]) -> Column:
    present = {cell.lower() for cell in cells if cell not in missing}
    if present and present <= {"true", "false"}:
        return Column(name, "bool", "number")
    if are_numeric(cells, missing):
        return Column(name, "number", "number")
    return Column(name, "text", "text")


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == BLANKS:
        line = line.replace("\t", " ").strip()
    if '"' not in line:
        cells = line.split() if delimiter == BLANKS else line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a cell past the csv module's limit
            cells = line.split(delimiter)
    return [cell.strip() for cell in cells]
