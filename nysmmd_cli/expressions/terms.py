"""The parts of a parsed expression, which note where C++ or ROOT would give another value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.expressions import evaluate, integers, lists
from nysmmd_cli.expressions.faults import (
    COUNT_OF_NUMBERS,
    INTEGER_DIVISION,
    NEGATIVE_REMAINDER,
    Doubt,
)
from nysmmd_cli.expressions.integers import number
from nysmmd_cli.support.records import record

Columns = Mapping[str, Cells | Lists]
# "mixed" is arithmetic on a condition; "complement" is bits with ~ applied, which are never all 0.
Kind = Literal["number", "condition", "mixed", "bits", "complement"]


@dataclass
class Scope:
    """One evaluation."""

    columns: Columns
    remainders: Literal["python", "c", "unknown"] = "python"  # where the two languages differ
    doubts: set[Doubt] = field(default_factory=set)


@record
class Term:
    value: Callable[[Scope], Any]
    kind: Kind = "number"
    quotient: "tuple[Term, Term] | None" = None  # if its last step is a division


def fixed(value: Any, kind: Kind = "number") -> Term:
    return Term(lambda _: value, kind)


def applied(function: Callable[..., Any], *operands: Term, kind: Kind = "number") -> Term:
    return Term(lambda scope: function(*(term.value(scope) for term in operands)), kind)


def joined(function: Callable[[Any, Any], Any], terms: Sequence[Term]) -> Term:
    return Term(lambda scope: reduce(function, (t.value(scope) for t in terms)), "condition")


def chain(terms: Sequence[Term], signs: Sequence[str]) -> Term:
    def value(scope: Scope) -> Any:
        results = []
        sides = pairwise(_with_truncated(term, scope) for term in terms)
        for sign, ((left, c_left), (right, c_right)) in zip(signs, sides, strict=True):
            results.append(evaluate.compare(sign, left, right))
            is_divided = c_left is not left or c_right is not right
            is_in_doubt = is_divided and _are_integers(c_left, c_right)
            if is_in_doubt and differ(results[-1], evaluate.compare(sign, c_left, c_right)):
                scope.doubts.add(INTEGER_DIVISION)
        return reduce(evaluate.both, results)

    return Term(value, "condition")


def _with_truncated(term: Term, scope: Scope) -> tuple[Any, Any]:
    """Its value, and the one that C++ gives if it is a quotient of integers."""
    if term.quotient is None:
        return (value := term.value(scope)), value
    above, below = (part.value(scope) for part in term.quotient)
    value = evaluate.operate("/", above, below)
    return value, evaluate.calculate(np.trunc, value) if _are_integers(above, below) else value


def _flat(value: Any) -> Any:
    return value.values if isinstance(value, Lists) else value


def _are_integers(*values: Any) -> bool:
    """Columns go by their values, since text has no types; 2.0 is no integer."""
    for cells in map(_flat, values):
        if cells.dtype in (object, np.float32) or (not cells.ndim and cells.dtype.kind == "f"):
            return False
        rounded = number(cells)
        if (np.floor(rounded) < rounded).any():
            return False
    return True


def differ(first: Any, second: Any) -> bool:
    return not np.array_equal(number(_flat(first)), number(_flat(second)), equal_nan=True)


def folded(terms: Sequence[Term], signs: Sequence[str]) -> Term:
    """Arithmetic from left to right."""
    if not signs:
        return terms[0]

    def fold(count: int, scope: Scope) -> Any:
        total, truncated = _with_truncated(terms[0], scope)
        is_condition = terms[0].kind == "condition" or _is_condition(total)
        for sign, term in zip(signs[:count], terms[1:], strict=False):
            operand = term.value(scope)
            is_condition &= sign == "*" and (term.kind == "condition" or _is_condition(operand))
            if sign == "%" and truncated is not total and differ(total, truncated):
                scope.doubts.add(INTEGER_DIVISION)
            is_divided = sign == "/" and "%" in signs and _are_integers(total, operand)
            step = partial(_remainder, scope) if sign == "%" else partial(integers.arithmetic, sign)
            total = lists.elementwise(step, total, operand, is_condition=is_condition)
            truncated = evaluate.calculate(np.trunc, total) if is_divided else total
        return total

    kinds = {term.kind for term in terms}
    kind: Kind = "mixed" if kinds & {"condition", "mixed"} else "number"
    if kinds == {"condition"} and set(signs) == {"*"}:
        kind = "condition"
    quotient = (Term(partial(fold, len(signs) - 1)), terms[-1]) if signs[-1] == "/" else None
    return Term(partial(fold, len(signs)), kind, quotient)


def _is_condition(value: Any) -> bool:
    return isinstance(value, Lists) and value.is_condition


def _remainder(scope: Scope, first: Any, second: Any) -> Any:
    value = integers.arithmetic("%", first, second)
    disputed = ((number(first) < 0) != (number(second) < 0)) & (np.abs(number(value)) > 0)
    if not disputed.any():
        return value
    scope.doubts.add(NEGATIVE_REMAINDER)
    if scope.remainders == "c":
        return integers.chosen(disputed, integers.arithmetic("-", value, second), value)
    return integers.blanked_number(value, disputed) if scope.remainders == "unknown" else value


def bit_series(terms: Sequence[Term], signs: Sequence[str]) -> Term:
    """Of one of & | ^, or of shifts. Between conditions, & is `and` and | is `or`."""
    if not signs:
        return terms[0]
    kinds, sign = {term.kind for term in terms}, signs[0]
    if kinds == {"condition"} and sign in _LOGICAL:
        return joined(_LOGICAL[sign], terms)

    def value(scope: Scope) -> Any:
        total = terms[0].value(scope)
        for sign, term in zip(signs, terms[1:], strict=True):
            total = lists.elementwise(partial(integers.bitwise, sign), total, term.value(scope))
        return total

    is_complement = kinds == {"complement"} if sign == "&" else "complement" in kinds
    return Term(value, "complement" if is_complement and sign in "&|" else "bits")


_LOGICAL = {
    "&": evaluate.both,
    "|": evaluate.either,
    "^": lambda first, second: evaluate.compare("!=", first, second),
}


def inverted(term: Term) -> Term:
    if term.kind == "condition":
        return applied(evaluate.negated, term, kind="condition")
    return replace(bit_series([term, fixed(np.int64(-1))], ["~"]), kind="complement")


def called(name: str, arguments: Sequence[Term]) -> Term:
    first = arguments[0]
    if name == "floor" and first.quotient:  # exact, where the quotient itself would be rounded
        return applied(partial(evaluate.operate, "floor"), *first.quotient)
    if name == "isin":
        return applied(evaluate.is_among, *arguments, kind="condition")
    if name == "count" and first.kind == "mixed":
        return Term(partial(_count_of_mixed, first))
    is_condition = name in ("any", "all", "missing") or (
        name == "where" and all(term.kind == "condition" for term in arguments[1:])
    )
    kind: Kind = "condition" if is_condition else "number"
    return applied(lambda *values: evaluate.call(name, values), *arguments, kind=kind)


def _count_of_mixed(term: Term, scope: Scope) -> Any:
    value = term.value(scope)
    if not _is_condition(value):
        scope.doubts.add(COUNT_OF_NUMBERS)
    return evaluate.call("count", [value])


def picked(term: Term, picks: Sequence[int | Term]) -> Term:
    def value(scope: Scope) -> Any:
        found = term.value(scope)
        for pick in picks:
            if isinstance(pick, int):
                found = lists.element(found, pick)
            else:
                found = lists.masked(found, pick.value(scope))
        return found

    return Term(value, term.kind) if picks else term
