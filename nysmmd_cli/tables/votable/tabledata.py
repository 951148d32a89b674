"""The cells of TABLEDATA, which are text."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import pyarrow as pa

from nysmmd_cli.tables.votable.fields import Field

_NO_VALUE = frozenset(["", "?", "nan", "null"])
_FLAGS = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}


class CellError(ValueError):
    """Holds what is wrong with a cell."""


def parse_cells(field: Field, cells: Sequence[str]) -> pa.Array:
    if field.is_text:
        return field.texts(list(cells))
    lengths, absent = np.ones(len(cells), int), np.zeros(len(cells), bool)
    if field.is_array:
        rows = [_words(field, cell) for cell in cells]
        lengths, cells = np.array([len(row) for row in rows], int), list(chain(*rows))
    words = [cell.strip().lower() for cell in cells]
    missing = np.array([word in _NO_VALUE for word in words], bool)
    convert = _FLAGS.__getitem__ if field.is_flag else field.number
    try:
        with np.errstate(over="ignore"):
            values = np.array([0 if w in _NO_VALUE else convert(w) for w in words], field.dtype)
    except (ValueError, KeyError, OverflowError):
        raise CellError(f"is not of its datatype, {field.datatype}") from None
    return field.numbers(values, missing, lengths, absent)


def _words(field: Field, cell: str) -> list[str]:
    words = cell.replace(",", " ").split()
    if field.is_flag and not any(word.lower() in ("true", "false") for word in words):
        words = list("".join(words))  # flags need no blanks between them
    if field.is_variable or len(words) == field.size:
        return words
    if words:
        raise CellError(f"has {len(words)} values, not {field.size}")
    return [""] * field.size
