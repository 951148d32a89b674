"""The operators and functions, on numbers, on text and on lists.

Truth has three values, held as 1, 0 and NaN. A comparison with a missing cell is neither true
nor false, so `not` cannot let such a row through.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import STORED_LIMIT
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.expressions import integers
from nysmmd_cli.expressions.faults import Fault
from nysmmd_cli.expressions.integers import integers_at, is_long, is_whole, number
from nysmmd_cli.expressions.lists import REDUCTIONS, elementwise, reduced
from nysmmd_cli.support.decimals import float32_twin

_ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
COMPARISONS = _ORDERINGS | {"==": np.equal, "!=": np.not_equal}

_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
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
    "delta_phi": lambda first, second: (first - second + np.pi) % (2 * np.pi) - np.pi,
}
_EXACT_OF_ONE = {"abs": np.abs, "floor": np.positive, "ceil": np.positive}
_EXACT_OF_TWO = {"pow": "**", "min": "min", "max": "max"}
_BY_ARGUMENTS = {
    1: (*_OF_ONE, *REDUCTIONS, "missing"),
    2: (*_OF_TWO, *_EXACT_OF_TWO),
    3: ("where",),
}
FUNCTIONS = {  # each with the numbers of arguments that it takes
    name: [count for count, names in _BY_ARGUMENTS.items() if name in names]
    for group in _BY_ARGUMENTS.values()
    for name in group
}


def call(name: str, arguments: Sequence[Any]) -> Any:
    if name == "where":
        is_condition = all(isinstance(a, Lists) and a.is_condition for a in arguments[1:])
        return elementwise(_chosen, *arguments, is_condition=is_condition, is_strict=False)
    if name == "missing":
        return elementwise(_is_missing, *arguments, is_condition=True)
    if len(arguments) == 2 and name in _EXACT_OF_TWO:
        return operate(_EXACT_OF_TWO[name], *arguments)
    if len(arguments) == 2:
        return calculate(_OF_TWO[name], *arguments)
    if name in REDUCTIONS:
        return reduced(name, *arguments)
    if name in _EXACT_OF_ONE:
        return elementwise(partial(integers.of_one, _OF_ONE[name], _EXACT_OF_ONE[name]), *arguments)
    return calculate(_OF_ONE[name], *arguments)


def operate(sign: str, first: Any, second: Any) -> Any:
    return elementwise(partial(integers.arithmetic, sign), first, second)


def is_among(value: Any, *members: Any) -> Any:
    return reduce(either, (compare("==", value, member) for member in members))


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


def truth(value: Any) -> Any:
    return np.sign(np.abs(number(value)))


def _is_missing(cells: Any) -> Any:
    if cells.dtype == object:
        return np.equal(cells, None).astype(float)  # type: ignore[call-overload]
    return 1.0 - np.isfinite(number(cells))


def _and(first: Any, second: Any) -> Any:
    first, second = truth(first), truth(second)
    return np.where((first == 0) | (second == 0), 0.0, first * second)


def _chosen(condition: Any, first: Any, second: Any) -> Any:
    known = truth(condition)
    return integers.blanked_number(integers.chosen(known == 1, first, second), np.isnan(known))


def _with_sign(sign: str, value: Any) -> Any:
    if not value.ndim and value.dtype == np.int64 and abs(int(value)) < 2**63:
        return -value if sign == "-" else value
    function = np.negative if sign == "-" else np.positive
    return integers.of_one(function, function, value)


def _compare(sign: str, left: Any, right: Any) -> Any:
    if left.dtype == right.dtype == object and sign not in _ORDERINGS:
        unknown = np.equal(left, None) | np.equal(right, None)  # type: ignore[call-overload]
        return np.where(unknown, np.nan, COMPARISONS[sign](left, right))
    if left.dtype.kind in "iu" and right.dtype.kind in "iu":
        return COMPARISONS[sign](left, right).astype(float)
    first, second = number(left), number(right)
    first, second = _snapped(first, second), _snapped(second, first)
    result = np.where(np.isnan(first) | np.isnan(second), np.nan, COMPARISONS[sign](first, second))
    # Rounding keeps order, so only cells that round to the same float are in doubt.
    if (tied := first == second).any() and (tied := tied & is_long(first)).any():
        left, right = _as_meant(left, right, tied), _as_meant(right, left, tied)
        tied = tied & is_whole(left) & is_whole(right)
        result[tied] = COMPARISONS[sign](integers_at(left, tied), integers_at(right, tied))
    return result


def _as_meant(side: Any, other: Any, tied: Any) -> Any:
    """A constant such as 1.7e18 is an integer. One written in full needs cells that are exact."""
    if side.ndim or not abs(rounded := float(number(side))) <= STORED_LIMIT:
        return side
    if side.dtype == np.float64:
        return _with_sign("-" if rounded < 0 else "+", integers.constant(int(abs(rounded))))
    is_blurred = other.ndim and (tied & ~is_whole(other)).any()
    integer = integers_at(side, np.array(True))[0]
    if is_blurred and (side.dtype.kind in "iu" or integer != rounded):
        raise Fault(
            f"{integer} has too many digits to compare with floating-point numbers. "
            "Store the column as integers."
        )
    return side


def _snapped(cells: Any, constant: Any) -> Any:
    """No float32 equals 0.1, but the one that prints as 0.1 is meant by it."""
    if constant.ndim or not cells.ndim:
        return cells
    return np.where(cells == float32_twin(float(constant)), constant, cells)
