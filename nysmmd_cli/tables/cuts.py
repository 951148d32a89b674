"""The language of `--where`: parsed here, and never given to Python to evaluate.

Truth has three values, held as 1, 0 and NaN. A comparison with a missing cell is neither true
nor false, so `not` cannot let such a row through.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from nysmmd_cli.decimals import float32_twin
from nysmmd_cli.errors import OptionError
from nysmmd_cli.tables.table import Cells

MAX_LENGTH = 20_000
MAX_DEPTH = 40

_NAME = r"[^\W\d]\w*(?:\.\w+)*(?:\[[0-9]+\])*"
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<text>'[^']*'|\"[^\"]*\")"
    r"|(?P<quoted>`(?:[^`]|``)+`(?:\[[0-9]+\])*)"
    rf"|(?P<name>{_NAME})"
    r"|(?P<symbol>\*\*|&&|\|\||[<>=!]=|\S))"
)
_FUNCTIONS = {"abs": np.abs, "fabs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_FUNCTIONS |= {"log10": np.log10, "sin": np.sin, "cos": np.cos, "sinh": np.sinh, "cosh": np.cosh}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod}
_ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_COMPARISONS = _ORDERINGS | {"==": np.equal, "!=": np.not_equal}
_CONSTANTS = {"true": 1.0, "True": 1.0, "false": 0.0, "False": 0.0}
_KEYWORDS = ("and", "or", "not")
_HINTS = {"=": "==", "&": "&&", "|": "||", "^": "**", "~": "!"}

Columns = Mapping[str, Cells]
Term = Callable[[Columns], Any]


@dataclass(frozen=True)
class Cut:
    names: tuple[str, ...]
    bare_numbers: tuple[str, ...]  # those of comparisons that name no column
    _term: Term

    def passes(self, columns: Columns, rows: int) -> Cells:
        with np.errstate(all="ignore"):
            return np.broadcast_to(_truth(self._term(columns)) == 1, rows)


@lru_cache(maxsize=8)
def parse_cut(text: str) -> Cut:
    if len(text) > MAX_LENGTH:
        raise OptionError(f"--where has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    parser = _Parser(text)
    term = parser.whole()
    return Cut(tuple(parser.names), tuple(parser.bare_numbers), term)


def quoted_name(name: str) -> str:
    """The name as a cut must spell it."""
    is_plain = re.fullmatch(_NAME, name) and name not in (*_KEYWORDS, *_CONSTANTS)
    return name if is_plain else f"`{name.replace('`', '``')}`"


class _Parser:
    """Recursive descent, one method per level of precedence, loosest first."""

    def __init__(self, text: str) -> None:
        matches = _TOKEN.finditer(text.rstrip())
        self._tokens = [(str(m.lastgroup), m[0].lstrip(), m.end()) for m in matches]
        self._tokens.append(("end", "", len(text) + 1))
        self._at = self._depth = 0
        self.names: dict[str, None] = {}
        self.bare_numbers: list[str] = []

    def whole(self) -> Term:
        term = self._either()
        if self._tokens[self._at][0] != "end":
            self._fail("an operator")
        self._note_bare_numbers(0)
        return term

    def _note_bare_numbers(self, start: int) -> None:
        tokens = [(kind, spelling) for kind, spelling, _ in self._tokens[start : self._at]]
        if not any(
            kind == "quoted" or spelling in self.names
            for kind, spelling in tokens
            if kind != "number"
        ):
            self.bare_numbers += [spelling for kind, spelling in tokens if kind == "number"]

    def _take(self, *spellings: str) -> str | None:
        spelling = self._tokens[self._at][1]
        if spelling not in spellings:
            return None
        self._at += 1
        return spelling

    def _fail(self, expected: str) -> NoReturn:
        kind, spelling, end = self._tokens[self._at]
        found = "the end" if kind == "end" else spelling[:40]
        hint = f"Write {_HINTS[found]}." if found in _HINTS else "Put odd names in `backticks`."
        raise OptionError(
            f"--where: expected {expected} at character {end - len(spelling) + 1}, "
            f"but found {found}. {hint}"
        )

    def _nested(self, parse: Callable[[], Term]) -> Term:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise OptionError(f"--where is nested too deeply; the limit is {MAX_DEPTH} levels.")
        term = parse()
        self._depth -= 1
        return term

    def _series(self, operand: Callable[[], Term], *signs: str) -> tuple[list[Term], list[str]]:
        terms, found = [operand()], []
        while sign := self._take(*signs):
            found.append(sign)
            terms.append(operand())
        return terms, found

    def _either(self) -> Term:
        terms, signs = self._series(self._both, "or", "||")
        if not signs:
            return terms[0]
        return lambda columns: 1 - reduce(_and, (1 - _truth(term(columns)) for term in terms))

    def _both(self) -> Term:
        terms, signs = self._series(self._negation, "and", "&&")
        if not signs:
            return terms[0]
        return lambda columns: reduce(_and, (_truth(term(columns)) for term in terms))

    def _negation(self) -> Term:
        if self._take("not"):
            term = self._nested(self._negation)
        elif self._take("!"):
            bang_follows = self._tokens[self._at][1] == "!"
            term = self._nested(self._negation if bang_follows else self._atom)
            if self._take(*_COMPARISONS, *_ARITHMETIC):  # C and Python would disagree
                raise OptionError("--where: !a < b is ambiguous. Write !(a < b).")
        else:
            return self._comparison()
        return lambda columns: 1 - _truth(term(columns))

    def _comparison(self) -> Term:
        start = self._at
        terms, signs = self._series(self._sum, *_COMPARISONS)
        if not signs:
            return terms[0]
        self._note_bare_numbers(start)

        def chain(columns: Columns) -> Any:
            pairs = zip(signs, pairwise(term(columns) for term in terms), strict=True)
            return reduce(_and, (_compare(sign, *pair) for sign, pair in pairs))

        return chain

    def _sum(self) -> Term:
        return _folded(*self._series(self._product, "+", "-"))

    def _product(self) -> Term:
        return _folded(*self._series(self._signed, "*", "/", "%"))

    def _signed(self) -> Term:
        if sign := self._take("-", "+"):
            term = self._nested(self._signed)
            return lambda columns: _with_sign(sign, term(columns))
        base = self._atom()
        if not self._take("**"):
            return base
        exponent = self._nested(self._signed)
        return lambda columns: np.power(_number(base(columns)), _number(exponent(columns)))

    def _atom(self) -> Term:
        kind, spelling, _ = self._tokens[self._at]
        if self._take("("):
            term = self._nested(self._either)
            if not self._take(")"):
                self._fail("a closing )")
            return term
        if kind in ("symbol", "end") or spelling in _KEYWORDS:
            self._fail("a name, a number or (")
        self._at += 1
        if kind == "text":
            return lambda _: np.array(spelling[1:-1], object)
        if spelling.isdecimal() and len(spelling) <= 20 and 2**53 < int(spelling) < 2**64:
            return lambda _: np.uint64(spelling)  # an identifier, which a float would blur
        if kind == "number" or spelling in _CONSTANTS:
            value = _CONSTANTS[spelling] if kind == "name" else float(spelling)
            return lambda _: np.float64(value)
        if kind == "name" and self._tokens[self._at][1] == "(":
            if spelling not in _FUNCTIONS:
                raise OptionError(f"--where: no function {spelling}. Use {', '.join(_FUNCTIONS)}.")
            argument = self._atom()
            return lambda columns: _FUNCTIONS[spelling](_number(argument(columns)))
        name = spelling
        if kind == "quoted":
            inside, _, element = spelling[1:].rpartition("`")
            name = inside.replace("``", "`") + element
        self.names[name] = None
        return lambda columns: columns[name]


def _folded(terms: list[Term], signs: list[str]) -> Term:
    def fold(columns: Columns) -> Any:
        total = _number(terms[0](columns))
        for sign, term in zip(signs, terms[1:], strict=True):
            total = _ARITHMETIC[sign](total, _number(term(columns)))
        return total

    return fold if signs else terms[0]


def _number(value: Any) -> Any:
    if value.dtype == object:
        raise OptionError("--where: text can only be compared with quoted text, by == or !=.")
    return value.astype(np.float64, copy=False)


def _with_sign(sign: str, value: Any) -> Any:
    if not value.ndim and value.dtype == np.uint64 and value < 2**63:
        return np.int64(f"{sign}{value}")
    return (-1.0 if sign == "-" else 1.0) * _number(value)


def _truth(value: Any) -> Any:
    return np.sign(np.abs(_number(value)))


def _and(first: Any, second: Any) -> Any:
    return np.where((first == 0) | (second == 0), 0.0, first * second)


def _compare(sign: str, left: Any, right: Any) -> Any:
    if left.dtype == right.dtype == object and sign not in _ORDERINGS:
        unknown = np.equal(left, None) | np.equal(right, None)  # type: ignore[call-overload]
        return np.where(unknown, np.nan, _COMPARISONS[sign](left, right))
    if left.dtype.kind in "iu" and right.dtype.kind in "iu":
        return _COMPARISONS[sign](left, right).astype(float)
    for constant, other in ((left, right), (right, left)):
        # Rounding keeps order, so only a cell that rounds to the same float is in doubt.
        is_long = not constant.ndim and constant.dtype.kind in "iu"
        if is_long and (_number(other) == float(constant)).any():
            raise OptionError(
                f"--where: {constant} has too many digits to compare with a column that is read as "
                "floating point, as one with missing cells is. Cut on another column."
            )
    left, right = _number(left), _number(right)
    left, right = _snapped(left, right), _snapped(right, left)
    return np.where(np.isnan(left) | np.isnan(right), np.nan, _COMPARISONS[sign](left, right))


def _snapped(cells: Any, constant: Any) -> Any:
    """No float32 equals 0.1, but the one that prints as 0.1 is meant by it."""
    if constant.ndim or not cells.ndim:
        return cells
    return np.where(cells == float32_twin(float(constant)), constant, cells)
