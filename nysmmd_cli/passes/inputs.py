"""Prepare the samples, so that every file can be read by ranges of rows, twice."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.choose import choose
from nysmmd_cli.passes.locate import Located, Samples, as_number, text_hints
from nysmmd_cli.passes.scratch import Scratch
from nysmmd_cli.passes.threads import Threads
from nysmmd_cli.passes.untested import neighbour_notices
from nysmmd_cli.result import Notice
from nysmmd_cli.settings import Settings
from nysmmd_cli.tables.arrays import plain_array
from nysmmd_cli.tables.catalog import Catalog, Schema
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.selection import (
    Selection,
    Source,
    Value,
    as_value,
    check_distinguishable,
    is_missing,
    read_columns,
)
from nysmmd_cli.tables.spool import spool_columns
from nysmmd_cli.tables.table import Column
from nysmmd_cli.tables.text.hints import TextHints
from nysmmd_cli.wording import listed

PARTITION_ROWS = 2**19
KEY_REASON = "a folder's partition key; name it in -c to test it"
_LISTED_VALUES = 10
_GIANT_GROUP_ROWS = 2**21

Partition = tuple[int, int, int]  # a source's number, and a half-open range of its rows


@dataclass(frozen=True)
class Inputs:
    labels: tuple[str, ...]  # of X and Y, or of the one table that is to be split
    sources: tuple[Source, ...]
    partitions: tuple[Partition, ...]
    selection: Selection
    named: tuple[str, ...]
    skipped: dict[str, str]
    notices: tuple[Notice, ...]

    def label(self, sample: int) -> str:
        if (column := self.selection.split_column) is None:
            return self.labels[sample]
        return f"{self.labels[0]} with {column} = {spelled(self.selection.split_values[sample])}"

    def files(self, sample: int) -> int:
        sample = 0 if self.selection.split_column else sample
        return sum(source.sample == sample for source in self.sources)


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
    check_rows: Callable[[int], None] | None = None,
) -> Inputs:
    """`check_rows` is told how many rows are known of so far, and may refuse them."""
    hints = text_hints(settings, settings.na)
    catalog = Catalog(samples.labels)
    opened = _open_all(samples.files, hints, catalog, threads, look_around=not settings.columns)
    choice = choose(catalog, settings)

    if any(entry.rows is None or _needs_spool(entry, scratch) for entry in opened):
        scratch.prepare()
        threads.progress.stage("Spooling")
    known_rows = 0

    def tick(rows: int) -> None:
        nonlocal known_rows
        known_rows += rows
        if check_rows:
            check_rows(known_rows)
        threads.tick(rows)

    if check_rows:
        check_rows(known_rows := sum(entry.rows or 0 for entry in opened))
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
        values = _split_values(sources, selection, samples.labels[0], threads)
        selection = replace(selection, split_values=values)
    beside = neighbour_notices([(entry.file.location, entry.neighbours) for entry in opened])
    return Inputs(
        samples.labels,
        tuple(sources),
        tuple(partitions),
        selection,
        tuple(sorted(choice.named)),
        choice.skipped,
        (*samples.notices, *_doubts(opened), *choice.notices, *beside),
    )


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


def _doubts(opened: Sequence[_Opened]) -> list[Notice]:
    files: dict[str, dict[str, None]] = {}
    for entry in opened:
        for doubt in entry.doubts:
            files.setdefault(doubt, {})[entry.file.location.label] = None
    messages = [f"{listed(labels, 3)}: {doubt}" for doubt, labels in files.items()]
    return [Notice(code="layout_guessed", message=message) for message in messages[:10]]


def key_words(files: Sequence[Located]) -> set[str]:
    """The partition keys that are text: those with any value that is no number."""
    pairs = (pair for file in files for pair in file.keys.items())
    return {key for key, value in pairs if value is not None and as_number(value) is None}


def key_values(file: Located, words: set[str], stored: Sequence[Column]) -> dict[str, Value | None]:
    taken = {column.name for column in stored} if file.keys else set()
    return {
        key: value if key in words else as_number(value or "nan")
        for key, value in file.keys.items()
        if key not in taken
    }


def key_columns(keys: dict[str, Value | None], words: set[str]) -> list[Column]:
    return [
        Column(key, "text", "text") if key in words else Column(key, "number", "number", KEY_REASON)
        for key in keys
    ]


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


def _split_values(
    sources: Sequence[Source], selection: Selection, label: str, threads: Threads
) -> tuple[Value, ...]:
    name = selection.split_column or ""

    def values_in(source: Source) -> set[Value]:
        found: set[Value] = set()
        for columns, kept in read_columns(source, selection, [name], 0, source.rows):
            cells = columns[name][kept & ~is_missing(columns[name])]
            check_distinguishable(cells, name, source.location.label)
            if cells.dtype == object:
                found |= set(cells)
            else:
                found |= set(map(as_value, np.unique(cells)[: _LISTED_VALUES + 2].tolist()))
            threads.tick(len(kept))
            if len(found) > _LISTED_VALUES:
                break
        return found

    threads.progress.stage(f"Finding the values of {name}", sum(source.rows for source in sources))
    values = sorted(set().union(*threads.map(values_in, sources)))
    if len(values) == 2:
        return tuple(values)
    shown = ", ".join(map(spelled, values[:_LISTED_VALUES]))
    if not any(source.rows for source in sources):
        raise InputError(f"{label}: has no rows. Check the step that should have written it.")
    if len(values) < 2:
        after = " after the cut" if selection.where else ""
        raise InputError(
            f"{label}: column {name} has {f'only the value {shown}' if values else 'no value'}"
            f"{after}. --split-by needs a column with two."
        )
    example = shlex.quote(f"{name}={','.join(map(spelled, values[:2]))}")
    raise InputError(
        f"{label}: column {name} has more than two values: {shown}"
        f"{' and more' if len(values) > _LISTED_VALUES else ''}. "
        f"Pick two, as in --split-by {example}"
    )


def spelled(value: Value) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")
