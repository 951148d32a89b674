"""Plain text in aligned columns. It is the same on a terminal, in a pipe and in a file."""

import textwrap
from collections.abc import Sequence

from nysmmd_cli.support.wording import printable

WIDTH = 88


def paragraph(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_long_words=False,
        break_on_hyphens=False,
    )


def labelled(rows: Sequence[tuple[str, str]], margin: int = 12) -> list[str]:
    return [line for label, text in rows for line in paragraph(text, label.ljust(margin))]


def grid(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> list[str]:
    """A table; the columns numbered in `right` are aligned to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [min(max(map(len, column)), 48) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell.rjust(width) if index in right else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]


def sections(*blocks: Sequence[str]) -> str:
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"
