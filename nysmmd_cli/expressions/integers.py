"""Exact arithmetic on whole numbers of any size.

Cells are worked out as float64, and those that this would blur again as Python's integers. A cell
is whole by its value and not by its column's type, so every format gives the same answer.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import FLOAT_LIMIT, STORED_LIMIT, WIDE, is_wide
from nysmmd_cli.expressions.faults import Fault

# Python's integers, and floats for the other cells. The field tells them from text.
EXACT = np.dtype([("number", object)])

_ARITHMETIC: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {  # rounded, and exact
    "+": (np.add, operator.add),
    "-": (np.subtract, operator.sub),
    "*": (np.multiply, operator.mul),
    "%": (np.mod, operator.mod),
    "//": (np.floor_divide, operator.floordiv),
    "**": (np.power, operator.pow),
    "floor": (lambda first, second: np.floor(first / second), operator.floordiv),
    "min": (np.minimum, np.minimum),
    "max": (np.maximum, np.maximum),
}
_BITWISE = {"&": np.bitwise_and, "|": np.bitwise_or, "^": np.bitwise_xor, "~": np.bitwise_xor}
_MAX_SHIFT = 512
_FILL_VALUES = 1e20  # floats from here up were never 64-bit integers; they mark empty cells
_HARMLESS_BLUR = 2.0**-20  # of the divisor, as when a time in nanoseconds is cut into days


def number(value: Any) -> Any:
    if value.dtype == object:
        raise Fault("text can only be compared with quoted text, by == or !=.")
    return (value["number"] if value.dtype == EXACT else value).astype(np.float64, copy=False)


def is_long(rounded: Any) -> Any:
    return np.abs(rounded) >= FLOAT_LIMIT


def is_whole(value: Any) -> Any:
    """Which cells are integers whose every digit is known."""
    if value.dtype.kind in "biu":
        return np.ones(value.shape, bool)
    if value.dtype == EXACT:
        cells = np.ravel(value["number"])
        return np.fromiter((type(cell) is int for cell in cells), bool).reshape(value.shape)
    return (np.abs(value) < (STORED_LIMIT if is_wide(value) else FLOAT_LIMIT)) & (
        value == np.floor(value)
    )


def integers_at(value: Any, where: Any) -> Any:
    """As Python's integers, the chosen cells, which must be whole."""
    cells = np.broadcast_to(value, where.shape)[where]
    if cells.dtype == EXACT:
        return cells["number"]
    if cells.dtype.kind in "iu":
        return cells.astype(object)
    sizes = np.abs(cells).astype(np.uint64).astype(object)
    return np.negative(sizes, out=sizes, where=cells < 0)


def with_integers(rounded: Any, where: Any, integers: Any) -> Any:
    """The rounded cells, with the chosen ones replaced by their exact values."""
    result = np.array(rounded, np.float64)
    try:
        result[where] = integers
    except OverflowError:
        raise Fault("an integer overflows: it has over 300 digits.") from None
    if not is_long(result[where]).any():
        return result
    return _exact(result, where, integers)


def _exact(rounded: Any, where: Any, integers: Any) -> Any:
    exact = np.empty(rounded.shape, EXACT)
    exact["number"] = rounded
    short = is_whole(rounded) & ~where
    exact["number"][short] = integers_at(rounded, short)
    exact["number"][where] = integers
    return exact


def constant(integer: int) -> Any:
    if integer < 2**64:
        return np.int64(integer) if integer < 2**63 else np.uint64(integer)
    return with_integers(np.float64(0), np.array(True), [integer])


def as_cells(value: Any) -> Any:
    """In a type that the readers use too. Past 64 bits it is rounded."""
    if value.dtype != EXACT:
        return value
    cells = number(value).astype(WIDE)
    fits = is_whole(value) & (np.abs(cells) <= STORED_LIMIT)
    cells[fits] = integers_at(value, fits)
    return cells


def arithmetic(sign: str, first: Any, second: Any) -> Any:
    left, right = number(first), number(second)
    if sign == "/":
        return left / right
    rounding, exactly = _ARITHMETIC[sign]
    if sign in ("%", "//", "floor") and _is_by_positive_integer(first, second):
        return exactly(first, first.dtype.type(second))
    rounded = rounding(left, right)
    if not (doubtful := is_long(left) | is_long(right) | is_long(rounded)).any():
        return rounded
    if sign in ("%", "//"):
        _check_not_blurred(sign, first, second)
    if sign == "%":
        rounded = np.where((np.abs(left) >= _FILL_VALUES) & ~is_whole(first), np.nan, rounded)
    doubtful = doubtful & is_whole(first) & is_whole(second)
    redone = doubtful & np.isfinite(rounded) & ((right >= 0) | (sign != "**"))
    integers = exactly(integers_at(first, redone), integers_at(second, redone))
    if (doubtful & np.isinf(rounded) & (right != 0)).any():  # so that % can tell it from data
        return _exact(np.array(rounded), redone, integers)
    return with_integers(rounded, redone, integers)


def _is_by_positive_integer(first: Any, second: Any) -> bool:
    """The usual case, as in event % 2, which NumPy's own integers get right."""
    is_integer = first.dtype in (np.int64, np.uint64) and second.dtype == np.int64
    return bool(is_integer and not second.ndim and second > 0)


def _check_not_blurred(sign: str, first: Any, second: Any) -> None:
    rounded = number(first)
    if first.dtype == EXACT and np.isinf(rounded).any():
        raise Fault(f"an integer overflows before {sign}: it has over 300 digits.")
    is_blurred = is_long(rounded) & (np.abs(rounded) < _FILL_VALUES) & ~is_whole(first)
    matters = np.spacing(np.abs(rounded)) > _HARMLESS_BLUR * np.abs(number(second))
    if (is_blurred & matters & is_whole(second)).any():
        raise _blurred(sign)


def _blurred(sign: str) -> Fault:
    return Fault(
        f"{sign} is given a floating-point number beyond 2^53, whose last digits are lost. "
        "Store the column as integers, and divide it with // in place of /."
    )


def bitwise(sign: str, first: Any, second: Any) -> Any:
    """As on Python's integers: a negative number has ones without end on its left."""
    left, right = number(first), number(second)
    for value, rounded in ((first, left), (second, right)):
        if (unfit := ~is_whole(value) & ~np.isnan(rounded)).any():
            if is_long(example := np.asarray(rounded)[unfit][0]):
                raise _blurred(sign)
            remedy = "For a power, write **." if sign == "^" else "To join cuts, write && or ||."
            raise Fault(f"{sign} works on the bits of integers, and is given {example:g}. {remedy}")
    known = ~np.isnan(left + right)
    if sign in _BITWISE:
        operation: Callable[..., Any] = _BITWISE[sign]
        if _is_by_positive_integer(first, second):
            return operation(first, first.dtype.type(second))
        short = known & ~is_long(left) & ~is_long(right)
        bits = (np.where(short, side, 0).astype(np.int64) for side in (left, right))
        rounded = operation(*bits).astype(np.float64)
    else:
        if (known & ((right < 0) | (right > _MAX_SHIFT))).any():
            raise Fault(f"{sign} shifts by 0 to {_MAX_SHIFT} bits, and is given another number.")
        operation = operator.lshift if sign == "<<" else operator.rshift
        rounded = np.floor(left * 2.0 ** (right if sign == "<<" else -right))
    redone = known & (is_long(left) | is_long(right) | is_long(rounded))
    integers = operation(integers_at(first, redone), integers_at(second, redone))
    return with_integers(np.where(known, rounded, np.nan), redone, integers)


def of_one(rounding: Callable[..., Any], exactly: Callable[..., Any], value: Any) -> Any:
    rounded = rounding(number(value))
    if not (redone := is_long(rounded)).any():
        return rounded
    redone = redone & is_whole(value)
    return with_integers(rounded, redone, exactly(integers_at(value, redone)))


def blanked_number(value: Any, missing: Any) -> Any:
    return chosen(~missing, value, np.float64("nan")) if missing.any() else value


def chosen(condition: Any, first: Any, second: Any) -> Any:
    rounded = np.where(condition, number(first), number(second))
    if not (redone := is_long(rounded)).any():
        return rounded
    redone = redone & np.where(condition, is_whole(first), is_whole(second))
    is_first = np.broadcast_to(condition, redone.shape)[redone]
    integers = np.empty(len(is_first), object)
    integers[is_first] = integers_at(first, redone & condition)
    integers[~is_first] = integers_at(second, redone & ~condition)
    return with_integers(rounded, redone, integers)
