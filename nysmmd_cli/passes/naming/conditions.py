"""Bounds on the tested numbers as a cut on the user's columns, with words and missing cells."""

from collections.abc import Mapping, Sequence

from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.rows.codings import Coding, Filled, Words
from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.result.regions import Bounds


def condition(bounds: Bounds, codings: Mapping[str, Coding]) -> str:
    """For `--where`."""
    terms = (_term(quoted_name(name), *own, codings.get(name)) for name, own in bounds.items())
    return " and ".join(filter(None, terms)) or "true"


def _term(name: str, low: float | None, high: float | None, coding: Coding | None) -> str:
    def holds(value: float) -> bool:
        return (low is None or low <= value) and (high is None or value < high)

    if low is None and high is None:
        return ""
    if isinstance(coding, Words):
        inside = [word for place, word in enumerate(coding.words) if holds(place)]
        outside = [word for word in coding.words if word not in inside]
        if not inside and holds(len(coding.words)):  # words that were not seen when it was coded
            return _none_of(name, outside)
        return _one_of(name, inside, outside)
    if isinstance(coding, Filled):
        if holds(coding.fill):
            is_alone = high is not None and high <= coding.lowest
            return _either(
                [f"missing({name})", *([] if is_alone else [in_range(name, None, high)])]
            )
        if low is not None and coding.fill < low <= coding.lowest:
            low = None
    return in_range(name, low, high)


def in_range(name: str, low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"{spelled(low)} <= {name} < {spelled(high)}"
    if low is not None:
        return f"{name} >= {spelled(low)}"
    return f"not missing({name})" if high is None else f"{name} < {spelled(high)}"


def _one_of(name: str, inside: Sequence[str | None], outside: Sequence[str | None]) -> str:
    missing = [f"missing({name})"] if None in inside else []
    words = [word for word in inside if word is not None]
    if any('"' in word and "'" in word for word in words):  # no literal can hold both quotes
        return _either([*missing, _none_of(name, outside)])
    return _either([*missing, *(f"{name} == {_literal(word)}" for word in words)])


def _none_of(name: str, words: Sequence[str | None]) -> str:
    others = (f"{name} != {_literal(word)}" for word in words if word is not None)
    return " and ".join(others) or f"not missing({name})"


def _literal(word: str) -> str:
    return f"'{word}'" if '"' in word else f'"{word}"'


def _either(terms: Sequence[str]) -> str:
    return f"({' or '.join(terms)})" if len(terms) > 1 else "".join(terms) or "false"
