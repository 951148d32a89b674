"""Find the columns of fixed-width text, where a cell may be blank or hold blanks."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from nysmmd_cli.tables.text.cells import is_content, is_number
from nysmmd_cli.tables.text.dialect import Grid, Header, Line

Span = tuple[int, int]


class Aligned(NamedTuple):
    grid: Grid
    header: Header
    records: list[list[str]]


def under_a_rule(lines: Sequence[Line], header: int | None) -> Aligned | None:
    """Names, perhaps units, and a run of dashes under each column."""
    lines = [line for line in lines if is_content(line.text)]
    for at, line in enumerate(lines):
        if at and _is_dashes(line.text) and not _is_dashes(lines[at - 1].text):
            break
        if _is_numbers(line.text) and not (lines[at + 1 :] and _is_dashes(lines[at + 1].text)):
            return None
    else:
        return None
    runs = _spans([lines[at].text])
    cuts = tuple(stop for _, stop in runs[:-1])
    named = None
    for distance, (number, text) in enumerate(reversed(lines[:at]), 1):
        names = Grid(cuts).cells(text)
        if names is None or _is_dashes(text) or number != lines[at].number - distance:
            break
        if all(names) and header in (None, number):
            named = Header(names, lines[at].number + 1)
    body = [text for _, text in lines[at + 1 :] if not _is_dashes(text)]
    records = [cells for text in body if (cells := Grid(cuts).cells(text))]
    if not named or not body or len(records) < len(body) or _are_crowded(records):
        return None
    is_padded = all(len(text) >= runs[-1][1] for text in body) and not all(r[-1] for r in records)
    return Aligned(Grid(cuts, runs[-1][1] if is_padded else 0), named, records)


def under_names(lines: Sequence[Line], header: int | None) -> Aligned | None:
    """Names that each start or end where their cells do, as pandas prints them."""
    lines = [line for line in lines if is_content(line.text) or line.number == header]
    first = next((at for at, line in enumerate(lines) if _has_number(line.text)), 0)
    if header:
        tops = [at for at, line in enumerate(lines) if line.number == header]
    else:  # the first rows may have all their numbers blank
        tops = [
            at for at in range(min(first + 1, 20, len(lines))) if not _is_numbers(lines[at].text)
        ]
    found = (_under(lines[at], lines[at + 1 :]) for at in tops)
    return next(filter(None, found), None)


def grid_of_rows(texts: Sequence[str], width: int) -> Grid | None:
    """For rows that line up with each other, though with no names."""
    if not texts or len(texts[0].split()) != width or any(map(_is_marked, texts)):
        return None
    spans = _spans(texts)
    grid = _grid(spans, texts) if len(spans) == width > 1 else None
    return grid if grid and all(any(_sides(span, texts)) for span in spans) else None


def _under(top: Line, below: Sequence[Line]) -> Aligned | None:
    title, body = re.sub(r"^(\s*)#", r"\1 ", top.text), [line.text for line in below]
    if not body or any(map(_is_marked, (title, *body))):
        return None
    spans = _joined(_spans([title, *body]), title, body)
    names = [title[start:stop].strip() for start, stop in spans]
    indices = next((place for place, name in enumerate(names) if name), 0)
    if len(spans) < 2 or not all(names[indices:]):
        return None
    if not all(any(_sides(span, [title, *body])) for span in spans[indices:]):
        return None
    has_blanks = any(" " in name for name in names)
    are_close = any(title[a[1] - 1 : b[0] + 1].count(" ") == 1 for a, b in pairwise(spans))
    if has_blanks and are_close:  # a single blank cannot both join and part names
        return None
    grid, start = _grid(spans, body), below[0].number
    records = [grid.cells(text) or [] for text in body]
    if indices and not any(records[0][indices:]) and not any(map(is_number, records[0])):
        names[:indices], start = records.pop(0)[:indices], start + 1  # the index's own names
    if not records or _are_crowded(records) or _has_units(records):
        return None
    return Aligned(grid, Header(names, start, None, indices), records)


def _spans(texts: Sequence[str]) -> list[Span]:
    """The stretches in which some line has a character."""
    used = bytearray(max(map(len, texts)))
    for text in texts:
        for word in re.finditer(r"[^ ]+", text):
            used[word.start() : word.end()] = b"x" * len(word[0])
    return [match.span() for match in re.finditer(b"x+", used)]


def _joined(spans: Sequence[Span], title: str, body: Sequence[str]) -> list[Span]:
    """Stretches a blank apart are one column if they are words of one name or of one text."""

    def has_words(span: Span) -> bool:
        return not all(is_number(cell) for text in body if (cell := text[slice(*span)].strip()))

    def are_one(left: Span, right: Span) -> bool:
        if not all(any(text[slice(*span)].strip() for text in body) for span in (left, right)):
            return True
        is_left_named, is_right_named = (title[slice(*span)].strip() for span in (left, right))
        if not title[: left[1]].strip():  # an index, unless words follow
            return has_words(left) and has_words(right)
        return not (is_left_named and is_right_named) and has_words(left)

    joined: list[Span] = []
    for span in spans:
        if joined and span[0] - joined[-1][1] == 1 and are_one(joined[-1], span):
            span = (joined.pop()[0], span[1])
        joined.append(span)
    return joined


def _sides(span: Span, texts: Sequence[str]) -> tuple[bool, bool]:
    """Whether all the cells touch the left edge, and whether all touch the right."""
    start, stop = span
    cells = [cell.ljust(stop - start) for text in texts if (cell := text[start:stop]).strip()]
    return all(cell[0] != " " for cell in cells), all(cell[-1] != " " for cell in cells)


def _grid(spans: Sequence[Span], texts: Sequence[str]) -> Grid:
    """A gap goes to the column that may grow into it in later rows."""
    cuts = tuple(a[1] if _sides(a, texts)[1] else b[0] - 1 for a, b in pairwise(spans))
    start = spans[-1][0]
    is_trimmed = sum(len(text) <= start for text in texts) >= 3  # fewer may be mistakes
    gaps = tuple((a[1], b[0]) for a, b in pairwise(spans))
    return Grid(cuts, 0 if is_trimmed else start + 1, gaps)


def _are_crowded(records: Sequence[Sequence[str]]) -> bool:
    """Several numbers in one cell show that the columns are not where they seemed."""
    words = (cell.split() for record in records for cell in record if " " in cell)
    return any(all(map(is_number, several)) for several in words)


def _has_units(records: Sequence[Sequence[str]]) -> bool:
    """Whether the first row has words over numbers, so that it may be the names itself."""
    return any(
        top and not is_number(top) and top not in rest and all(map(is_number, filter(None, rest)))
        for top, *rest in zip(*records, strict=True)
        if any(rest)
    )


def _is_dashes(text: str) -> bool:
    return bool(re.fullmatch(r" *[-=]+( +[-=]+)+ *", text)) and set(text.split()) != {"--"}


def _is_marked(text: str) -> bool:
    return "\t" in text or '"' in text or " #" in text


def _has_number(text: str) -> bool:
    return any(map(is_number, text.split()))


def _is_numbers(text: str) -> bool:
    words = text.split()
    return 2 * sum(map(is_number, words)) >= len(words)
