"""From the text of an expression to a function of named columns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any, NoReturn

import numpy as np

from nysmmd_cli.errors import OptionError
from nysmmd_cli.tables.expressions import evaluate, lists
from nysmmd_cli.tables.expressions.evaluate import ARITHMETIC, COMPARISONS, FUNCTIONS
from nysmmd_cli.tables.expressions.faults import Fault
from nysmmd_cli.tables.ragged import Lists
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
_DEFINITION = re.compile(r"\s*(?:([^\W\d]\w*(?:\.\w+)*)|`((?:[^`]|``)+)`)\s*=(?!=)(.*)", re.DOTALL)
_CONSTANTS = {"true": 1.0, "True": 1.0, "false": 0.0, "False": 0.0}
_KEYWORDS = ("and", "or", "not")
_HINTS = {"=": "==", "&": "&&", "|": "||", "^": "**", "~": "!"}

Columns = Mapping[str, Cells | Lists]
Term = Callable[[Columns], Any]


@dataclass(frozen=True)
class Expression:
    option: str
    names: tuple[str, ...]
    bare_numbers: tuple[str, ...]  # those of comparisons that name no column
    _counted: tuple[Term, ...]
    _term: Term

    def value(self, columns: Columns) -> Any:
        """Cells, lists, or one value if it names no column."""
        return self._evaluated(self._term, columns)

    def numbers(self, columns: Columns, rows: int) -> Cells:
        def term(columns: Columns) -> Any:
            if isinstance(value := self._term(columns), Lists):
                raise Fault(
                    "gives a list in each row, where one value is needed. Reduce it, as with "
                    f"any() or sum(), or choose a cell, as in {self._first_cell(columns)}"
                )
            return evaluate.number(value)

        return np.broadcast_to(self._evaluated(term, columns), rows)

    def passes(self, columns: Columns, rows: int) -> Cells:
        return evaluate.truth(self.numbers(columns, rows)) == 1

    def counts_conditions(self, columns: Columns) -> list[bool]:
        """For each count(), whether it is of a condition."""
        return [self._evaluated(term, columns).is_condition for term in self._counted]

    def _first_cell(self, columns: Columns) -> str:
        name, found = next((n, c) for n in self.names if isinstance(c := columns[n], Lists))
        return quoted_name(name) + "[0]" * (len(found.shape) or 1)

    def _evaluated(self, term: Term, columns: Columns) -> Any:
        try:
            with np.errstate(all="ignore"):
                return term(columns)
        except Fault as fault:
            raise OptionError(f"{self.option}: {fault}") from None


@lru_cache(maxsize=1024)
def parse(text: str, option: str = "--where") -> Expression:
    if len(text) > MAX_LENGTH:
        raise OptionError(f"{option} has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    parser = _Parser(text, option)
    term = parser.whole()
    names, numbers = tuple(parser.names), tuple(parser.bare_numbers)
    return Expression(option, names, numbers, tuple(parser.counted), term)


def split_definition(text: str, option: str) -> tuple[str, str]:
    """The name and the expression of NAME = EXPR."""
    match = _DEFINITION.fullmatch(text)
    if not match or match[1] in (*_KEYWORDS, *_CONSTANTS):
        raise OptionError(
            f"{option} {text[:60]!r}: write NAME = EXPRESSION, as in 'ht = sum(Jet_pt)'. "
            "Put odd names in `backticks`."
        )
    return match[1] or match[2].replace("``", "`"), match[3].strip()


def quoted_name(name: str) -> str:
    """The name as an expression must spell it."""
    is_plain = re.fullmatch(_NAME, name) and name not in (*_KEYWORDS, *_CONSTANTS)
    return name if is_plain else f"`{name.replace('`', '``')}`"


class _Parser:
    """Recursive descent, one method per level of precedence, loosest first."""

    def __init__(self, text: str, option: str) -> None:
        self._option = option
        matches = _TOKEN.finditer(text.rstrip())
        self._tokens = [(str(m.lastgroup), m[0].lstrip(), m.end()) for m in matches]
        self._tokens.append(("end", "", len(text) + 1))
        self._at = self._depth = 0
        self.names: dict[str, None] = {}
        self.bare_numbers: list[str] = []
        self.counted: list[Term] = []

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
            f"{self._option}: expected {expected} at character {end - len(spelling) + 1}, "
            f"but found {found}. {hint}"
        )

    def _nested(self, part: Callable[[], Term]) -> Term:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise OptionError(
                f"{self._option} is nested too deeply; the limit is {MAX_DEPTH} levels."
            )
        term = part()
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
        return lambda columns: reduce(evaluate.either, (term(columns) for term in terms))

    def _both(self) -> Term:
        terms, signs = self._series(self._negation, "and", "&&")
        if not signs:
            return terms[0]
        return lambda columns: reduce(evaluate.both, (term(columns) for term in terms))

    def _negation(self) -> Term:
        if self._take("not"):
            term = self._nested(self._negation)
        elif self._take("!"):
            bang_follows = self._tokens[self._at][1] == "!"
            term = self._nested(self._negation if bang_follows else self._atom)
            if self._take(*COMPARISONS, *ARITHMETIC):  # C and Python would disagree
                raise OptionError(f"{self._option}: !a < b is ambiguous. Write !(a < b).")
        else:
            return self._comparison()
        return lambda columns: evaluate.negated(term(columns))

    def _comparison(self) -> Term:
        start = self._at
        terms, signs = self._series(self._sum, *COMPARISONS)
        if not signs:
            return terms[0]
        self._note_bare_numbers(start)

        def chain(columns: Columns) -> Any:
            pairs = zip(signs, pairwise(term(columns) for term in terms), strict=True)
            return reduce(evaluate.both, (evaluate.compare(sign, *pair) for sign, pair in pairs))

        return chain

    def _sum(self) -> Term:
        return _folded(*self._series(self._product, "+", "-"))

    def _product(self) -> Term:
        return _folded(*self._series(self._signed, "*", "/", "%"))

    def _signed(self) -> Term:
        if sign := self._take("-", "+"):
            term = self._nested(self._signed)
            return lambda columns: evaluate.signed(sign, term(columns))
        base = self._atom()
        if not self._take("**"):
            return base
        exponent = self._nested(self._signed)
        return lambda columns: evaluate.calculate(np.power, base(columns), exponent(columns))

    def _atom(self) -> Term:
        term = self._primary()
        picks: list[int | Term] = []
        while self._take("["):
            picks.append(self._pick())
            self._close("]")

        def picked(columns: Columns) -> Any:
            value = term(columns)
            for pick in picks:
                if isinstance(pick, int):
                    value = lists.element(value, pick)
                else:
                    value = lists.masked(value, pick(columns))
            return value

        return picked if picks else term

    def _pick(self) -> int | Term:
        ahead = " ".join(spelling for _, spelling, _ in self._tokens[self._at : self._at + 3])
        if match := re.match(r"(- )?([0-9]{1,9}) \]", ahead):
            self._at += 2 if match[1] else 1
            return -int(match[2]) if match[1] else int(match[2])
        return self._nested(self._either)

    def _close(self, bracket: str) -> None:
        if not self._take(bracket):
            self._fail(f"a closing {bracket}")

    def _call(self, name: str) -> Term:
        if name not in FUNCTIONS:
            raise OptionError(f"{self._option}: no function {name}. Use {', '.join(FUNCTIONS)}.")
        arguments, _ = self._series(lambda: self._nested(self._either), ",")
        self._close(")")
        if len(arguments) not in FUNCTIONS[name]:
            raise OptionError(
                f"{self._option}: {name}() takes {' or '.join(map(str, FUNCTIONS[name]))} "
                f"argument{'' if FUNCTIONS[name] == [1] else 's'}, not {len(arguments)}."
            )
        if name == "count":
            self.counted += arguments
        return lambda columns: evaluate.call(name, [term(columns) for term in arguments])

    def _primary(self) -> Term:
        kind, spelling, _ = self._tokens[self._at]
        if self._take("("):
            term = self._nested(self._either)
            self._close(")")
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
        if kind == "name" and self._take("("):
            return self._call(spelling)
        name = spelling
        if kind == "quoted":
            inside, _, element = spelling[1:].rpartition("`")
            name = inside.replace("``", "`") + element
        self.names[name] = None
        return lambda columns: columns[name]


def _folded(terms: list[Term], signs: list[str]) -> Term:
    def fold(columns: Columns) -> Any:
        total = terms[0](columns)
        for sign, term in zip(signs, terms[1:], strict=True):
            total = evaluate.calculate(ARITHMETIC[sign], total, term(columns))
        return total

    return fold if signs else terms[0]
