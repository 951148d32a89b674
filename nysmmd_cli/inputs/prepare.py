"""Prepare the samples, so that every file can be read by ranges of rows, twice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.choose import choose
from nysmmd_cli.inputs.folder_keys import key_columns, key_values, key_words
from nysmmd_cli.inputs.left_out import LeftOut
from nysmmd_cli.inputs.locate import Located, Samples, text_hints
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.scratch import Scratch
from nysmmd_cli.inputs.split import split_values
from nysmmd_cli.settings import Settings
from nysmmd_cli.tables.arrays import plain_array
from nysmmd_cli.tables.catalog import Catalog, Schema
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.selection import (
    Source,
    Value,
)
from nysmmd_cli.tables.spool import spool_columns
from nysmmd_cli.tables.text.hints import TextHints
from nysmmd_cli.threads import Threads

PARTITION_ROWS = 2**19
_GIANT_GROUP_ROWS = 2**21


@dataclass(frozen=True)
class _Opened:
    file: Located
    schema: Schema
    keys: dict[str, Value | None]
    rows: int | None
    breaks: Sequence[int] | None
    doubts: Sequence[str]
    neighbours: Sequence[str]


def prepare(
    samples: Samples,
    settings: Settings,
    scratch: Scratch,
    threads: Threads,
    check_size: Callable[[int, int], None] = lambda rows, columns: None,
) -> tuple[Inputs, LeftOut]:
    """`check_size` is told of the rows and columns known so far, and may refuse them."""
    hints = text_hints(settings, settings.na)
    catalog = Catalog(samples.labels)
    opened = _open_all(samples.files, hints, catalog, threads, look_around=not settings.columns)
    left_out = LeftOut(samples.passed_over)
    _note_tables(opened, left_out)
    choice = choose(catalog, settings, left_out)

    if any(entry.rows is None or _needs_spool(entry, scratch) for entry in opened):
        scratch.prepare()
        threads.progress.stage("Spooling")
    known_rows = 0

    def tick(rows: int) -> None:
        nonlocal known_rows
        known_rows += rows
        check_size(known_rows, len(choice.selection.columns))
        threads.tick(rows)

    check_size(
        known_rows := sum(entry.rows or 0 for entry in opened), len(choice.selection.columns)
    )
    source_of = partial(_source, choice.needs, hints, scratch, tick)
    sources, partitions = [], []
    for number, (source, breaks) in enumerate(threads.map(source_of, opened)):
        sources.append(source)
        partitions += [(number, *pair) for pair in pairwise(_edges(source.rows, breaks))]

    for sample, weights in enumerate(settings.weights[: len(samples.labels)]):
        if not isinstance(weights, str | None):
            sources = _with_weights(sources, sample, weights, samples.labels[sample])

    selection = choice.selection
    if selection.split_column and not selection.split_values:
        values = split_values(sources, selection, samples.labels[0], threads)
        selection = replace(selection, split_values=values)
    inputs = Inputs(
        samples.labels,
        tuple(sources),
        tuple(partitions),
        selection,
        tuple(sorted(choice.named)),
        choice.skipped,
    )
    return inputs, left_out


def _open_all(
    files: Sequence[Located],
    hints: TextHints,
    catalog: Catalog,
    threads: Threads,
    *,
    look_around: bool,
) -> list[_Opened]:
    threads.progress.stage("Opening files", len(files))
    words = key_words(files)
    opened = []
    for file in files:
        with open_table(file.location, hints) as table:
            keys = key_values(file, words, table.columns)
            columns = [*table.columns, *key_columns(keys, words)]
            schema = catalog.add(file.sample, table.label, columns)
            beside = table.neighbours if look_around and not file.index else ()
            opened.append(
                _Opened(file, schema, keys, table.rows, table.breaks(), table.doubts, beside)
            )
        threads.tick(1)
    return opened


def _note_tables(opened: Sequence[_Opened], left_out: LeftOut) -> None:
    locations = [entry.file.location for entry in opened]
    tested = {(location.path, location.table.strip("/")) for location in locations}
    for entry, location in zip(opened, locations, strict=True):
        for doubt in entry.doubts:
            left_out.doubts.setdefault(doubt, []).append(location.label)
        for name in entry.neighbours:
            if (location.path, name.strip("/")) not in tested:
                left_out.tables.setdefault(name, location.label.removesuffix(f":{location.table}"))


def _needs_spool(entry: _Opened, scratch: Scratch) -> bool:
    """Whether a binary file is a temporary copy that must last, or cannot be read by share."""
    is_giant = any(stop - start > _GIANT_GROUP_ROWS for start, stop in pairwise(entry.breaks or ()))
    return (entry.file.is_copy and (scratch.is_kept or scratch.is_shared)) or (
        is_giant and scratch.is_shared
    )


def _source(
    needs: Sequence[dict[str, str]],
    hints: TextHints,
    scratch: Scratch,
    tick: Callable[[int], None],
    entry: _Opened,
) -> tuple[Source, Sequence[int] | None]:
    file = entry.file
    own = {alias: entry.schema.own_name(name) for alias, name in needs[file.sample].items()}
    constants = {alias: entry.keys[name] for alias, name in own.items() if name in entry.keys}
    fields = {alias: name for alias, name in own.items() if alias not in constants}
    location, rows, breaks = file.location, entry.rows, entry.breaks
    if rows is None or _needs_spool(entry, scratch):
        names = list(dict.fromkeys(fields.values()))
        target = scratch.path(f"{file.sample}-{file.index}.parquet")
        if not (scratch.is_kept and target.exists()):
            with open_table(location, hints) as table:
                names = names or [table.columns[0].name]  # something must count the rows
                spool_columns(table, names, target, scratch.is_kept, tick)
        positions = {name: str(position) for position, name in enumerate(names)}
        fields = {alias: positions[name] for alias, name in fields.items()}
        location = Location(location.label, str(target), "parquet")
        with open_table(location) as table:
            rows, breaks = table.rows or 0, table.breaks()
    return Source(location, file.sample, file.index, rows, fields, constants), breaks


def _with_weights(sources: list[Source], sample: int, data: object, label: str) -> list[Source]:
    sizes = [source.rows if source.sample == sample else 0 for source in sources]
    weights = plain_array(data)
    if weights.shape != (sum(sizes),) or weights.dtype.kind not in "biuf":
        raise InputError(
            f"{label}: has {sum(sizes):,} rows, but its weights are {weights.dtype} of shape "
            f"{weights.shape}. Give one number a row."
        )
    parts = np.split(weights.astype(float, copy=False), np.cumsum(sizes)[:-1])
    pairs = zip(sources, parts, strict=True)
    return [replace(s, weights=part) if s.sample == sample else s for s, part in pairs]


def _edges(rows: int, breaks: Sequence[int] | None) -> list[int]:
    edges = [0]
    for edge in range(0, rows, PARTITION_ROWS) if breaks is None else breaks:
        if edges[-1] + PARTITION_ROWS // 2 <= edge < rows:
            edges.append(edge)
    return [*edges, rows] if rows else []
