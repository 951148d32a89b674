"""The words of an expression."""

import re
from typing import Any, NamedTuple

import numpy as np

from nysmmd_cli.expressions.integers import constant

TRUTHS = {"true": 1.0, "True": 1.0, "false": 0.0, "False": 0.0}
KEYWORDS = ("and", "or", "not")
NAME = r"[^\W\d]\w*(?:\.\w+)*(?:\[[0-9]+\])*"

_INTEGER = r"(0[xX][0-9a-fA-F]{1,64}|0[bB][01]{1,256}|[0-9]{1,300})[uUlL]{0,3}"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{_INTEGER}(?![\w.])"
    r"|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:[fFlL]\b)?)"
    r"|(?P<text>'[^']*'|\"[^\"]*\")"
    r"|(?P<quoted>`(?:[^`]|``)+`(?:\[[0-9]+\])*)"
    r"|(?P<foreign>\w+(?:::\w+)+|\w+\$|static_cast(?=\s*<\s*\w+\s*>))"
    rf"|(?P<name>{NAME})"
    r"|(?P<symbol>\*\*|//|<<|>>|&&|\|\||[<>=!]=|\S))"
)


class Token(NamedTuple):
    kind: str
    spelling: str
    end: int

    @property
    def start(self) -> int:
        return self.end - len(self.spelling)


def tokens_of(text: str) -> list[Token]:
    found = [
        Token(str(m.lastgroup), m[0].lstrip(), m.end()) for m in _TOKEN.finditer(text.rstrip())
    ]
    return [*found, Token("end", "", len(text) + 1)]


def number_of(spelling: str) -> Any:
    """C++'s suffixes, as in 1.5f and 1ULL, change nothing."""
    if match := re.fullmatch(_INTEGER, spelling):
        return constant(int(match[1], 10 if match[1].isdecimal() else 0))
    return np.float64(spelling.rstrip("fFlL"))
