"""The grammar. What Python and C++ would read differently is refused, or noted as a doubt."""

import re
from collections.abc import Callable
from functools import partial
from typing import NoReturn

import numpy as np

from nysmmd_cli.errors import OptionError
from nysmmd_cli.expressions import dialects, evaluate, faults, terms
from nysmmd_cli.expressions.evaluate import COMPARISONS, FUNCTIONS
from nysmmd_cli.expressions.terms import Term, applied, fixed
from nysmmd_cli.expressions.tokens import KEYWORDS, TRUTHS, number_of, tokens_of

MAX_DEPTH = 40

_LEVELS = (("|",), ("^",), ("&",), ("<<", ">>"), ("+", "-"), ("*", "/", "//", "%"))  # loosest first
_LEVEL_OF = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
_SHIFTS = _LEVEL_OF["<<"]
_RANGES = ({"<", "<="}, {">", ">="})
_HINTS = {
    "=": "Write ==.",
    "in": "Write isin(x, 1, 2, 3).",
    "if": "Write where(condition, a, b).",
    "!": "Write (!a), in parentheses.",
    "@": "For the size of a list, write Length$(x).",
    ";": "Leave it out, and join cuts with &&.",
}


class Parser:
    """Recursive descent, one method per level of precedence, loosest first."""

    def __init__(
        self, text: str, option: str, flags: tuple[str, ...], constants: tuple[str, ...]
    ) -> None:
        self._option, self._flags, self._constants = option, flags, constants
        self._tokens = tokens_of(text)
        self._at = self._depth = 0
        self.names: dict[str, None] = {}
        self.bare_numbers: list[str] = []
        self.counted: list[Term] = []
        self.doubts: set[faults.Doubt] = set()
        self.tests_complement = False

    def whole(self) -> Term:
        term = self._choice()
        if self._tokens[self._at].kind != "end":
            self._fail("an operator")
        self._note_bare_numbers(0)
        return term

    def _note_bare_numbers(self, start: int) -> None:
        tokens = self._tokens[start : self._at]
        words = (token for token in tokens if token.kind != "number")
        if not any(token.kind == "quoted" or token.spelling in self.names for token in words):
            self.bare_numbers += [token.spelling for token in tokens if token.kind == "number"]

    def _take(self, *spellings: str) -> str | None:
        spelling = self._tokens[self._at].spelling
        if spelling not in spellings:
            return None
        self._at += 1
        return spelling

    def _refuse(self, message: str) -> NoReturn:
        raise OptionError(f"{self._option}: {message}")

    def _fail(self, expected: str) -> NoReturn:
        token = self._tokens[self._at]
        found = "the end" if token.kind == "end" else token.spelling[:40]
        hint = _HINTS.get(found, "Put odd names in `backticks`.")
        if "".join(t.spelling for t in self._tokens[self._at : self._at + 2]) == ".size":
            hint = _HINTS["@"]
        before = "".join(t.spelling for t in self._tokens[max(self._at - 3, 0) : self._at])
        if cast := re.fullmatch(r"\((int|float|double)\)", before):
            hint = dialects.hint_for(cast[1]) or hint
        self._refuse(
            f"expected {expected} at character {token.start + 1}, but found {found}. {hint}"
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
        operands, found = [operand()], []
        while sign := self._take(*signs):
            found.append(sign)
            operands.append(operand())
        return operands, found

    def _tested(self, *operands: Term) -> list[Term]:
        """Those whose truth is asked for."""
        self.tests_complement |= any(term.kind == "complement" for term in operands)
        return list(operands)

    def _choice(self) -> Term:
        operands, signs = self._series(self._both, "or", "||")
        term = terms.joined(evaluate.either, self._tested(*operands)) if signs else operands[0]
        if not self._take("?"):
            return term
        first = self._nested(self._choice)
        if not self._take(":"):
            self._fail("the : of a ? b : c")
        return terms.called("where", [*self._tested(term), first, self._nested(self._choice)])

    def _both(self) -> Term:
        operands, signs = self._series(self._negation, "and", "&&")
        return terms.joined(evaluate.both, self._tested(*operands)) if signs else operands[0]

    def _negation(self) -> Term:
        if self._take("not"):
            term = self._nested(self._negation)
        elif self._take("!"):
            bang_follows = self._tokens[self._at].spelling == "!"
            term = self._nested(self._negation if bang_follows else self._atom)
            if sign := self._take(*COMPARISONS, *_LEVEL_OF):
                self._refuse(f"!a {sign} b is ambiguous. Write !(a {sign} b) or (!a) {sign} b.")
        else:
            return self._comparison()
        return applied(evaluate.negated, *self._tested(term), kind="condition")

    def _comparison(self) -> Term:
        start = self._at
        operands, signs = self._series(self._operations, *COMPARISONS)
        if not signs:
            return operands[0]
        self._note_bare_numbers(start)
        self._check_no_bare_bits(start, signs[0])
        if len(signs) > 1 and set(signs) == {"=="}:
            self.doubts.add(faults.EQUAL_CHAIN)
        elif len(signs) > 1 and not any(set(signs) <= allowed for allowed in _RANGES):
            self._refuse(
                f"Python and C++ read a chain of {' and '.join(dict.fromkeys(signs))} differently. "
                "Add parentheses, as in (a > 0) != (b > 0), or join the comparisons with &&."
            )
        return terms.chain(operands, signs)

    def _check_no_bare_bits(self, start: int, comparison: str) -> None:
        depth = 0
        for _, sign, _ in self._tokens[start : self._at]:
            depth += (sign in ("(", "[")) - (sign in (")", "]"))
            if not depth and sign in ("&", "|", "^"):
                other = (
                    "For a power, write **" if sign == "^" else f"To join cuts, write {sign * 2}"
                )
                self._refuse(
                    f"Python and C++ read a {sign} b {comparison} c differently. Add parentheses, "
                    f"as in (a {sign} b) {comparison} c. {other}."
                )

    def _operations(self, loosest: int = 0) -> Term:
        """The operators of `_LEVELS`, from this level on."""
        term = self._signed()
        while (level := _LEVEL_OF.get(self._tokens[self._at].spelling, -1)) >= loosest:
            operands, signs = [term], []
            while sign := self._take(*_LEVELS[level]):
                if sign == "^":
                    self._check_caret()
                signs.append(sign)
                operands.append(self._operations(level + 1))
            term = (terms.bit_series if level <= _SHIFTS else terms.folded)(operands, signs)
        return term

    def _check_caret(self) -> None:
        """ROOT's formulas read it as a power."""
        before, _, after = self._tokens[self._at - 2 : self._at + 1]
        is_decimal = any(re.fullmatch(r"[0-9.]+|-", side.spelling) for side in (before, after))
        is_hexadecimal = any(re.match("0[xXbB]", side.spelling) for side in (before, after))
        if is_decimal and not is_hexadecimal:
            if after.start - before.end == 1:
                self._refuse("x^2 is ambiguous. Write ** for a power, or x ^ 0x2 for bits.")
            self.doubts.add(faults.CARET)

    def _signed(self) -> Term:
        if sign := self._take("-", "+", "~"):
            term = self._nested(self._signed)
            if sign == "~":
                return terms.inverted(term)
            return applied(partial(evaluate.signed, sign), term)
        base = self._atom()
        if not self._take("**"):
            return base
        return applied(partial(evaluate.operate, "**"), base, self._nested(self._signed))

    def _atom(self) -> Term:
        term = self._primary()
        picks: list[int | Term] = []
        while self._take("["):
            picks.append(self._pick())
            self._close("]")
        return terms.picked(term, picks)

    def _pick(self) -> int | Term:
        ahead = " ".join(token.spelling for token in self._tokens[self._at : self._at + 3])
        if match := re.match(r"(- )?([0-9]{1,9}) \]", ahead):
            self._at += 2 if match[1] else 1
            return -int(match[2]) if match[1] else int(match[2])
        return self._nested(self._choice)

    def _close(self, bracket: str) -> None:
        if not self._take(bracket):
            self._fail(f"a closing {bracket}")

    def _arguments(self, bracket: str = ")") -> list[Term]:
        arguments, _ = self._series(partial(self._nested, self._choice), ",")
        self._close(bracket)
        return arguments

    def _call(self, spelling: str) -> Term:
        if spelling in dialects.CONSTANT_CALLS:
            self._close(")")
            return fixed(np.float64(dialects.CONSTANT_CALLS[spelling]))
        if spelling.endswith(".size") and self._take(")"):
            return terms.called("length", [self._column(spelling.removesuffix(".size"))])
        if (name := dialects.own_name(spelling)) == "isin":
            return self._membership()
        if name not in FUNCTIONS:
            known = ", ".join(name for name in (*FUNCTIONS, "isin") if name.isidentifier())
            self._refuse(
                f"no function {spelling}. {dialects.hint_for(spelling) or f'Use {known}.'}"
            )
        arguments = self._arguments()
        if len(arguments) not in FUNCTIONS[name]:
            self._refuse(
                f"{spelling}() takes {' or '.join(map(str, FUNCTIONS[name]))} "
                f"argument{'' if FUNCTIONS[name] == [1] else 's'}, not {len(arguments)}."
            )
        if name in ("where", "any", "all", "count"):
            self._tested(arguments[0])
        if name == "count":
            if arguments[0].kind == "bits":
                arguments = [terms.chain([arguments[0], fixed(np.int64(0))], ["!="])]
            self.counted += arguments
        return terms.called(name, arguments)

    def _membership(self) -> Term:
        value = self._nested(self._choice)
        if not self._take(","):
            self._fail("the values of isin(x, 1, 2, 3)")
        bracket = self._take("[", "(")
        members = self._arguments("]" if bracket == "[" else ")")
        if bracket:
            self._close(")")
        return terms.called("isin", [value, *members])

    def _primary(self) -> Term:
        kind, spelling, _ = self._tokens[self._at]
        if self._take("("):
            term = self._nested(self._choice)
            self._close(")")
            return term
        if kind in ("symbol", "end") or spelling in KEYWORDS:
            self._fail("a name, a number or (")
        self._at += 1
        if kind == "text":
            return fixed(np.array(spelling[1:-1], object))
        if kind == "number":
            if re.fullmatch("0+[1-7][0-7]+", spelling):
                self.doubts.add(faults.LEADING_ZERO)
            return fixed(number_of(spelling))
        if spelling in TRUTHS:
            return fixed(np.float64(TRUTHS[spelling]), "condition")
        if kind != "quoted" and self._take("("):
            return self._call(spelling)
        if kind == "foreign":
            hint = dialects.hint_for(spelling) or "If it is a column, put it in `backticks`."
            self._refuse(f"{spelling} is not known. {hint}")
        if kind == "quoted":
            inside, _, element = spelling[1:].rpartition("`")
            return self._column(inside.replace("``", "`") + element)
        if spelling in self._constants:
            return fixed(np.float64(dialects.SPARE_CONSTANTS[spelling]))
        return self._column(spelling)

    def _column(self, name: str) -> Term:
        self.names[name] = None
        kind: terms.Kind = "condition" if name in self._flags else "number"
        return Term(lambda scope: scope.columns[name], kind)
