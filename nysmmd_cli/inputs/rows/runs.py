"""Read a run of small files as if they were one, since each batch of rows has a fixed cost."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.rows.selection import Rows, Selection, read_rows
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.stats.basics.arrays import Integers
from nysmmd_cli.tables.packed import joined_name, types_of
from nysmmd_cli.tables.table import batch_rows

Part = tuple[int, Source, int, int]  # a source's number, itself, and a half-open range of its rows


def runs_of(parts: Iterable[Part], selection: Selection) -> Iterator[list[Part]]:
    """Only packed files have company."""
    run: list[Part] = []
    rows, last, may_join = 0, None, not _uses_places(selection)
    for part in parts:
        _, source, start, stop = part
        kind = _kind(source) if may_join and stop - start == source.rows else None
        if run and (
            kind is None or kind != last or rows + source.rows > batch_rows(len(source.fields))
        ):
            yield run
            run, rows = [], 0
        run.append(part)
        rows, last = rows + source.rows, kind
    if run:
        yield run


def _uses_places(selection: Selection) -> bool:
    """Whether what becomes of a row depends on its file, or on its place there."""
    is_blended = any(recipe.blend for recipe in selection.recipes)
    return bool(selection.thinnings or selection.lists or selection.roundings or is_blended)


def _kind(source: Source) -> Any:
    """Equal for the files that are read alike, and None for one that must be read alone."""
    location = source.location
    if location.format != "packed" or source.weights is not None:
        return None
    stored = location.path, types_of(location.table), source.fields, source.shapes
    # By their text, since 1, 1.0 and True are equal, and make columns of different types.
    return stored, source.sample, source.factor, source.conditions, repr(source.constants)


def read_run(run: Sequence[Part], selection: Selection) -> Iterator[tuple[Rows, Integers]]:
    """Batches, with each row's part: its position in the run."""
    if len(run) > 1 and (joined := _read_joined(run, selection)) is not None:
        yield from joined
        return
    for position, (_, source, start, stop) in enumerate(run):
        for rows in read_rows(source, selection, start, stop):
            yield rows, np.full(len(rows.places), position)


def _read_joined(run: Sequence[Part], selection: Selection) -> list[tuple[Rows, Integers]] | None:
    """None at an error, which must name the right file and row."""
    sources = [source for _, source, _, _ in run]
    starts = np.cumsum([0, *(source.rows for source in sources)])
    name = joined_name(source.location.table for source in sources)
    location = replace(sources[0].location, table=name)
    whole = replace(sources[0], location=location, rows=int(starts[-1]))
    try:
        batches = list(read_rows(whole, selection, 0, whole.rows))
    except InputError:
        return None
    found: list[tuple[Rows, Integers]] = []
    for rows in batches:
        parts = np.repeat(np.arange(len(run)), np.diff(rows.places.searchsorted(starts)))
        found.append((replace(rows, places=rows.places - starts[parts]), parts))
    return found
