"""From the text of an expression to a function of named columns."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.errors import OptionError
from nysmmd_cli.expressions.evaluate import truth
from nysmmd_cli.expressions.faults import NEGATIVE_REMAINDER, Doubt, Fault, Mismatch
from nysmmd_cli.expressions.grammar import Parser
from nysmmd_cli.expressions.integers import number
from nysmmd_cli.expressions.terms import Columns, Scope, Term, differ
from nysmmd_cli.expressions.tokens import KEYWORDS, NAME, TRUTHS
from nysmmd_cli.support.records import record

MAX_LENGTH = 20_000

_DEFINITION = re.compile(r"\s*(?:([^\W\d]\w*(?:\.\w+)*)|`((?:[^`]|``)+)`)\s*=(?!=)(.*)", re.DOTALL)


@record
class Expression:
    option: str
    names: tuple[str, ...]
    bare_numbers: tuple[str, ...]  # those of comparisons that name no column
    tests_complement: bool  # whether it asks for the truth of ~x, where x is no condition
    _doubts: frozenset[Doubt]  # those that its text alone raises
    _counted: tuple[Term, ...]
    _term: Term

    @property
    def is_condition(self) -> bool:
        return self._term.kind == "condition"

    def value(self, columns: Columns, doubts: set[Doubt] | None = None) -> Any:
        """Cells, lists, or one value if it names no column. It adds to `doubts`."""
        return self._evaluated(self._term.value, columns, doubts)

    def numbers(self, columns: Columns, rows: int, doubts: set[Doubt] | None = None) -> Cells:
        def one_a_row(scope: Scope) -> Any:
            if isinstance(value := self._term.value(scope), Lists):
                raise Fault(
                    "gives a list in each row, where one value is needed. Reduce it, as with "
                    f"any() or sum(), or choose a cell, as in {self._first_cell(columns)}"
                )
            return number(value)

        return np.broadcast_to(self._evaluated(one_a_row, columns, doubts), rows)

    def passes(self, columns: Columns, rows: int) -> Cells:
        return truth(self.numbers(columns, rows)) == 1

    def counts_conditions(self, columns: Columns) -> list[bool]:
        """For each count(), whether it is of a condition."""
        return [self._evaluated(term.value, columns).is_condition for term in self._counted]

    def _first_cell(self, columns: Columns) -> str:
        name, found = next((n, c) for n in self.names if isinstance(c := columns[n], Lists))
        return quoted_name(name) + "[0]" * (len(found.shape) or 1)

    def _evaluated(
        self, function: Callable[[Scope], Any], columns: Columns, doubts: set[Doubt] | None = None
    ) -> Any:
        scope = Scope(columns, doubts=set(self._doubts))
        try:
            with np.errstate(all="ignore"):
                value = function(scope)
                if doubts is None:
                    return value
                if NEGATIVE_REMAINDER in scope.doubts and _is_guarded(function, columns, value):
                    scope.doubts.remove(NEGATIVE_REMAINDER)
        except Fault as fault:
            raise OptionError(f"{self.option}: {fault}") from None
        doubts.update((code, f"{self.option} {message}") for code, message in scope.doubts)
        return value


def _is_guarded(function: Callable[[Scope], Any], columns: Columns, value: Any) -> bool:
    """Whether no remainder of a negative number is used, as in q > 0 && q % 2 == 1."""
    try:
        others = (Scope(columns, "unknown"), Scope(columns, "c"))
        return not any(differ(value, function(scope)) for scope in others)
    except (Fault, Mismatch):
        return False


@lru_cache(maxsize=1024)
def parse(
    text: str, option: str = "--where", flags: tuple[str, ...] = (), constants: tuple[str, ...] = ()
) -> Expression:
    """`flags` are the names of boolean columns, and `constants` those like pi that name none."""
    if len(text) > MAX_LENGTH:
        raise OptionError(f"{option} has {len(text):,} characters; the limit is {MAX_LENGTH:,}.")
    parser = Parser(text, option, flags, constants)
    term = parser.whole()
    is_cut = option.startswith("--where")
    return Expression(
        option,
        tuple(parser.names),
        tuple(parser.bare_numbers),
        parser.tests_complement or (is_cut and term.kind == "complement"),
        frozenset(parser.doubts),
        tuple(parser.counted),
        term,
    )


def split_definition(text: str, option: str) -> tuple[str, str]:
    """The name and the expression of NAME = EXPR."""
    match = _DEFINITION.fullmatch(text)
    if not match or match[1] in (*KEYWORDS, *TRUTHS):
        raise OptionError(
            f"{option} {text[:60]!r}: write NAME = EXPRESSION, as in 'ht = sum(Jet_pt)'. "
            "Put odd names in `backticks`."
        )
    return match[1] or match[2].replace("``", "`"), match[3].strip()


def quoted_name(name: str) -> str:
    """The name as an expression must spell it."""
    is_plain = re.fullmatch(NAME, name) and name not in (*KEYWORDS, *TRUTHS)
    return name if is_plain else f"`{name.replace('`', '``')}`"
