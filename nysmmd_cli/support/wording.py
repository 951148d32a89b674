"""Small helpers for messages."""

import difflib
import re
from collections.abc import Collection, Iterable


def listed(names: Iterable[object], most: int = 12) -> str:
    words = [str(name) for name in names]
    if len(words) > most + 1:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return ", ".join(words)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(name: str, known: Collection[str]) -> str:
    """A sentence that offers the known names most like a mistyped one."""
    folded = {candidate.casefold(): candidate for candidate in known}
    if close := difflib.get_close_matches(name.casefold()[:200], folded, n=3):
        return f"Did you mean {' or '.join(folded[match] for match in close)}?"
    return f"There are: {listed(known)}."


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot drive the terminal."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in text
    )


def name_words(name: str) -> str:
    """`eventNumber` and `EVENT_NUMBER` both become `event number`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()
