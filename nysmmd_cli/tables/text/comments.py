"""Tell which of the comments above the rows names the columns."""

import re
from collections.abc import Callable, Sequence

from nysmmd_cli.tables.text.dialect import Line

_SMALL_WORDS = r"(?i:the|of|by|from|with|for|and|are|is|was|were|this|in|on|to|at|not|per|all)"
_NOTE = r"[:=](\s|$)|\s="
_PROSE = rf"{_NOTE}|(?<![^\s#]){_SMALL_WORDS}\s|[\s,][-+]?[0-9.]+(?![^\s,;])|[a-z][.!]\s*$"
_UNIT = (
    r"[\[(].*[\])]|[kMGT]?eV(/c\^?2?)?|[cmnk]m(/s)?|[mnp]s|m?rad|deg|[kM]pc(/h)?|Msun(/h)?|none|-"
)


def numbered_names(comments: Sequence[Line], width: int, *, has_vectors: bool) -> list[str] | None:
    """A comment a column, as Source Extractor writes: `#   1 NUMBER   Running object number`.

    A vector takes the numbers up to the next, and its cells are named as astropy names them.
    """
    found = [m for line in comments if (m := re.match(r"#\s*([0-9]{1,9})\s+(\S+)", line.text))]
    starts = [int(match[1]) for match in found]
    if not found or starts[0] != 1 or starts != sorted(set(starts)) or starts[-1] > width:
        return None
    is_complete = len(found) == width > 1
    are_capitals = all(re.fullmatch(r"[A-Z][A-Z0-9_]+", match[2]) for match in found)
    if not (is_complete or (has_vectors and (are_capitals or len(found) == len(comments) > 1))):
        return None
    return [
        f"{match[2]}_{cell}" if cell else match[2]
        for match, start, stop in zip(found, starts, [*starts[1:], width + 1], strict=True)
        for cell in range(stop - start)
    ]


def likeliest_names(
    comments: Sequence[Line], names_in: Callable[[Line], list[str] | None]
) -> tuple[int, list[str], bool] | None:
    """The line that reads most like names, its names, and whether that is beyond doubt."""
    fits = [
        (line, names)
        for line in comments
        if not is_prose(line.text) and (names := names_in(line)) and not _are_units(names)
    ]
    if not fits:
        return None
    line, names = fits[0]
    is_first = line == comments[0]
    is_tight = is_first and bool(re.match(r"#\w", line.text))  # as halo finders write names
    is_title = not is_tight and _wordiness(names) - _wordiness(fits[-1][1]) >= 0.5
    if not is_first or is_title or _is_plainer(names, fits[-1][1]):
        line, names = fits[-1]
    is_plain = line == comments[-1] or (is_first and (is_tight or _wordiness(names) <= 0.5))
    return line.number, names, len(fits) == 1 and is_plain


def is_prose(text: str) -> bool:
    return bool(re.search(_PROSE, text))


def is_note(text: str) -> bool:
    """Such as `Seed: 7` or `a = 1.0`."""
    return bool(re.search(_NOTE, text))


def _are_units(names: Sequence[str]) -> bool:
    return 2 * sum(bool(re.fullmatch(_UNIT, name)) for name in names) > len(names)


def _is_plainer(first: Sequence[str], last: Sequence[str]) -> bool:
    """Whether the first line is plain words, as `My run` is, and the last looks more like names."""

    def is_sentence(words: Sequence[str]) -> bool:
        return bool(re.fullmatch(r"[A-Z][a-z]+( [a-z]{2,})+", " ".join(words)))

    are_words = all(re.fullmatch(r"[A-Za-z][a-z]+", word) for word in first)
    has_symbols = any(re.fullmatch(r"[A-Za-z][0-9]*|\w+_\w+", name) for name in last)
    return are_words and (has_symbols or (is_sentence(first) and not is_sentence(last)))


def _wordiness(names: Sequence[str]) -> float:
    return sum(bool(re.fullmatch(r"[A-Za-z][a-z]{4,}", name)) for name in names) / len(names)
