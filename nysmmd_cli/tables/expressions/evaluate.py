"""The operators and functions, on numbers, on text and on lists.

Truth has three values, held as 1, 0 and NaN. A comparison with a missing cell is neither true
nor false, so `not` cannot let such a row through.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from nysmmd_cli.decimals import float32_twin
from nysmmd_cli.tables.expressions.faults import Fault
from nysmmd_cli.tables.expressions.lists import REDUCTIONS, elementwise, reduced
from nysmmd_cli.tables.ragged import Lists

ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod}
_ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
COMPARISONS = _ORDERINGS | {"==": np.equal, "!=": np.not_equal}

_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "fabs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "floor": np.floor,
    "ceil": np.ceil,
    "sign": np.sign,
}
_OF_TWO: dict[str, Callable[..., Any]] = {
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "delta_phi": lambda first, second: (first - second + np.pi) % (2 * np.pi) - np.pi,
}
_BY_ARGUMENTS = {1: (*_OF_ONE, *REDUCTIONS), 2: tuple(_OF_TWO), 3: ("where",)}
FUNCTIONS = {  # each with the numbers of arguments that it takes
    name: [count for count, names in _BY_ARGUMENTS.items() if name in names]
    for group in _BY_ARGUMENTS.values()
    for name in group
}


def call(name: str, arguments: Sequence[Any]) -> Any:
    if name == "where":
        is_condition = all(isinstance(a, Lists) and a.is_condition for a in arguments[1:])
        return elementwise(_chosen, *arguments, is_condition=is_condition, is_strict=False)
    if len(arguments) == 2:
        return calculate(_OF_TWO[name], *arguments)
    if name in REDUCTIONS:
        return reduced(name, *arguments)
    return calculate(_OF_ONE[name], *arguments)


def calculate(function: Callable[..., Any], *operands: Any) -> Any:
    return elementwise(lambda *flat: function(*map(number, flat)), *operands)


def signed(sign: str, value: Any) -> Any:
    return elementwise(partial(_with_sign, sign), value)


def compare(sign: str, left: Any, right: Any) -> Any:
    return elementwise(partial(_compare, sign), left, right, is_condition=True)


def negated(value: Any) -> Any:
    return elementwise(lambda flat: 1 - truth(flat), value, is_condition=True)


def both(first: Any, second: Any) -> Any:
    return elementwise(_and, first, second, is_condition=True, is_strict=False)


def either(first: Any, second: Any) -> Any:
    return negated(both(negated(first), negated(second)))


def number(value: Any) -> Any:
    if value.dtype == object:
        raise Fault("text can only be compared with quoted text, by == or !=.")
    return value.astype(np.float64, copy=False)


def truth(value: Any) -> Any:
    return np.sign(np.abs(number(value)))


def _and(first: Any, second: Any) -> Any:
    first, second = truth(first), truth(second)
    return np.where((first == 0) | (second == 0), 0.0, first * second)


def _chosen(condition: Any, first: Any, second: Any) -> Any:
    known = truth(condition)
    return np.where(known == 1, number(first), np.where(known == 0, number(second), np.nan))


def _with_sign(sign: str, value: Any) -> Any:
    if not value.ndim and value.dtype == np.uint64 and value < 2**63:
        return np.int64(f"{sign}{value}")
    return (-1.0 if sign == "-" else 1.0) * number(value)


def _compare(sign: str, left: Any, right: Any) -> Any:
    if left.dtype == right.dtype == object and sign not in _ORDERINGS:
        unknown = np.equal(left, None) | np.equal(right, None)  # type: ignore[call-overload]
        return np.where(unknown, np.nan, COMPARISONS[sign](left, right))
    if left.dtype.kind in "iu" and right.dtype.kind in "iu":
        return COMPARISONS[sign](left, right).astype(float)
    for constant, other in ((left, right), (right, left)):
        # Rounding keeps order, so only a cell that rounds to the same float is in doubt.
        is_long = not constant.ndim and constant.dtype.kind in "iu"
        if is_long and (number(other) == float(constant)).any():
            raise Fault(
                f"{constant} has too many digits to compare with a column that is read as "
                "floating point, as one with missing cells is. Use another column."
            )
    left, right = number(left), number(right)
    left, right = _snapped(left, right), _snapped(right, left)
    return np.where(np.isnan(left) | np.isnan(right), np.nan, COMPARISONS[sign](left, right))


def _snapped(cells: Any, constant: Any) -> Any:
    """No float32 equals 0.1, but the one that prints as 0.1 is meant by it."""
    if constant.ndim or not cells.ndim:
        return cells
    return np.where(cells == float32_twin(float(constant)), constant, cells)
