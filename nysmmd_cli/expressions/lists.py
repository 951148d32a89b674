"""What expressions do with lists: work element by element, pick elements, and reduce."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.expressions.faults import Fault, Mismatch
from nysmmd_cli.expressions.integers import (
    EXACT,
    blanked_number,
    integers_at,
    is_long,
    is_whole,
    number,
    with_integers,
)


def elementwise(
    function: Callable[..., Any], *operands: Any, is_condition: bool = False, is_strict: bool = True
) -> Any:
    """A row's one number serves each element of its list.

    If `is_strict`, a missing such number makes the whole list missing, so that it counts as
    unknown and not as a list in which nothing passes.
    """
    lists = [operand for operand in operands if isinstance(operand, Lists)]
    if not lists:
        return function(*operands)
    missing = reduce(np.logical_or, (each.missing for each in lists))
    shape = _common_shape(lists, missing)
    for operand in operands:
        if (
            is_strict
            and not isinstance(operand, Lists)
            and (operand.dtype.kind == "f" or operand.dtype == EXACT)
        ):
            missing = missing | (np.isnan(number(operand)) & (lists[0].lengths > 0))
    lengths = np.where(missing, 0, lists[0].lengths)

    def flat(operand: Any) -> Any:
        if isinstance(operand, Lists):
            return operand.without(missing).values
        return np.repeat(operand, lengths) if operand.ndim else operand

    return Lists(function(*map(flat, operands)), lengths, missing, shape, is_condition)


def _common_shape(lists: list[Lists], missing: Cells) -> tuple[int, ...]:
    first, *others = lists
    shapes = list(dict.fromkeys(each.shape for each in lists if each.shape))
    if len(shapes) > 1:
        raise Mismatch(f"arrays of unequal shapes, {list(shapes[0])} and {list(shapes[1])}")
    for other in others:
        if (differs := (other.lengths != first.lengths) & ~missing).any():
            row = int(differs.argmax())
            sizes = f"{first.lengths[row]} and {other.lengths[row]}"
            raise Mismatch(f"lists of unequal lengths, {sizes}", row)
    return first.shape if all(each.shape for each in lists) else ()


def element(lists: Any, index: int) -> Any:
    """Missing where the list is too short. Of an array of several axes, it is one layer."""
    if not isinstance(lists, Lists):
        raise Fault(f"[{index}] follows something that is no list.")
    if lists.shape and not -lists.shape[0] <= index < lists.shape[0]:
        raise Fault(f"[{index}] is outside the shape {list(lists.shape)}; indices start at 0.")
    if rest := lists.shape[1:]:
        values = lists.values.reshape(-1, *lists.shape)[:, index].ravel()
        return replace(lists, values=values, lengths=lists.lengths // lists.shape[0], shape=rest)
    present = lists.lengths > (index if index >= 0 else -index - 1)
    places = (lists.offsets[:-1] if index >= 0 else lists.offsets[1:]) + index
    picked = np.zeros(len(lists), lists.values.dtype)
    picked[present] = lists.values[places[present]]
    return blanked_number(picked, ~present)


def masked(lists: Any, mask: Any) -> Lists:
    """As a cut does with rows, it keeps the elements for which the condition is true."""
    if not isinstance(lists, Lists):
        raise Fault("[...] follows something that is no list.")
    if not (isinstance(mask, Lists) and mask.is_condition):
        raise Fault(
            "[...] takes a whole number, or a condition on a list, as in pt[abs(eta) < 2.4]. "
            "For a list of flags that are stored as numbers, write [flag != 0]."
        )
    missing = lists.missing | mask.missing
    _common_shape([lists, mask], missing)
    lists, keep = lists.without(missing), mask.without(missing).values == 1
    lengths = np.bincount(lists.owners[keep], minlength=len(lists))
    return Lists(lists.values[keep], lengths, missing, (), lists.is_condition)


def _total(lists: Lists, values: Cells) -> Cells:
    return np.bincount(lists.owners, number(values), len(lists)).astype(float)


def _count(lists: Lists) -> Cells:
    return _total(lists, lists.values == 1) if lists.is_condition else lists.lengths.astype(float)


def _sum(lists: Lists) -> Cells:
    return _exact_where_long(np.add, lists, _total(lists, lists.values))


def _extreme(function: np.ufunc, of_empty: float, lists: Lists) -> Cells:
    found, filled = np.full(len(lists), of_empty), lists.lengths > 0
    found[filled] = function.reduceat(number(lists.values), lists.offsets[:-1][filled])
    return _exact_where_long(function, lists, found)


def _exact_where_long(function: np.ufunc, lists: Lists, rounded: Cells) -> Any:
    sizes = np.abs(number(lists.values))
    if not is_long(np.nansum(sizes)):
        return rounded
    redone = is_long(_total(lists, sizes)) & (_total(lists, ~is_whole(lists.values)) == 0)
    lengths = lists.lengths[redone]
    values = integers_at(lists.values, redone[lists.owners])
    return with_integers(rounded, redone, function.reduceat(values, np.cumsum(lengths) - lengths))


def _quantified(decisive: bool, lists: Lists) -> Cells:
    """One true element decides `any`, and one false one `all`, whatever else is missing."""
    values = number(lists.values)
    unknown = np.isnan(values)
    is_decided = _total(lists, ((values != 0) == decisive) & ~unknown) > 0
    otherwise = np.where(_total(lists, unknown) > 0, np.nan, float(not decisive))
    return np.where(is_decided, float(decisive), otherwise)


REDUCTIONS: dict[str, Callable[[Lists], Cells]] = {
    "count": _count,
    "length": lambda lists: lists.lengths.astype(float),
    "sum": _sum,
    "min": partial(_extreme, np.minimum, np.nan),
    "max": partial(_extreme, np.maximum, np.nan),
    "min$": partial(_extreme, np.minimum, 0.0),  # as in ROOT
    "max$": partial(_extreme, np.maximum, 0.0),
    "mean": lambda lists: number(_sum(lists)) / lists.lengths,
    "any": partial(_quantified, True),
    "all": partial(_quantified, False),
}


def reduced(name: str, lists: Any) -> Any:
    if not isinstance(lists, Lists):
        raise Fault(f"{name}() needs a list in each row, and is given one value.")
    return blanked_number(REDUCTIONS[name](lists), lists.missing)
