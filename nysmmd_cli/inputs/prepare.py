"""Prepare the samples, so that every file can be read by ranges of rows, twice."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise, product

from nysmmd_cli.columns.ragged import BOOLEAN_TYPE
from nysmmd_cli.config.settings import InputSettings
from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.choosing.catalog import Catalog, Schema
from nysmmd_cli.inputs.choosing.choose import choose
from nysmmd_cli.inputs.choosing.left_out import LeftOut
from nysmmd_cli.inputs.choosing.requests import Request, requests_of
from nysmmd_cli.inputs.coding import with_codings
from nysmmd_cli.inputs.files.folder_keys import key_columns, key_values, key_words
from nysmmd_cli.inputs.files.locate import Located, Samples, text_hints
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.files.small_files import with_small_files_packed
from nysmmd_cli.inputs.glance import glance_at, worth_a_glance
from nysmmd_cli.inputs.overlap import check_disjoint
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.codings import Coding, Words
from nysmmd_cli.inputs.rows.source import Source, Value
from nysmmd_cli.inputs.rows.split import split_values
from nysmmd_cli.inputs.units import FileUnits, unit_clashes
from nysmmd_cli.inputs.unused_weights import note_unused_weights
from nysmmd_cli.inputs.weights import file_factors, with_weights
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables.formats import Location, is_downloaded, open_table
from nysmmd_cli.tables.spool import spool_columns
from nysmmd_cli.tables.table import Chain, cell_name
from nysmmd_cli.tables.text.hints import TextHints

PARTITION_ROWS = 2**19
_GIANT_GROUP_ROWS = 2**21
_EVENT_NUMBER = re.compile(r"(event|evt)_?(id|n[or]|num|number|index)?", re.IGNORECASE)


@dataclass(frozen=True)
class _Opened:
    file: Located
    schema: Schema
    keys: dict[str, Value | None]
    rows: int | None
    breaks: Sequence[int] | None
    doubts: Sequence[str]
    neighbours: Sequence[str]
    units: FileUnits
    chain: Chain | None


def prepare(
    samples: Samples,
    settings: InputSettings,
    scratch: Scratch,
    threads: Threads,
    check_size: Callable[[int, int], None] = lambda rows, columns: None,
    *,
    requests: Sequence[Request] = (),
    tag: str = "",
    known_values: tuple[Value, ...] = (),
    known_codings: dict[str, Coding] | None = None,
) -> tuple[Inputs, LeftOut]:
    """`check_size` is told of the rows and columns known so far, and may refuse them.

    `requests`, one a sample, replace the definitions, cuts and weights of the settings. Calls that
    share a scratch need different `tag`s, which name their spools. `known_values` are those of the
    column to split by, if another table has settled them, and `known_codings` likewise.
    """
    requests = (requests or requests_of(settings))[
        : 2 if settings.split_by else len(samples.labels)
    ]
    factors = file_factors([*samples.files, *samples.others], settings.file_weight)
    hints = text_hints(settings, settings.na)
    catalog = Catalog(samples.labels)
    opened = _open_all(samples.files, hints, catalog, threads, look_around=not settings.columns)
    left_out = LeftOut(samples.passed_over, samples=len(samples.labels))
    _note_tables(opened, left_out)
    choice = choose(catalog, settings, requests, left_out)
    glanced = []
    if len(samples.labels) == 2 or settings.split_by:
        defined = {f.name for recipe in choice.selection.recipes for f in recipe.definitions}
        skipped = [name for name in choice.skipped if name not in defined]
        glanced = worth_a_glance(catalog, skipped, samples.files[0].location, hints)
    needs = [own | {name: name for name in glanced if name not in own} for own in choice.needs]
    left_out.units += unit_clashes([entry.units for entry in opened], choice)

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
    source_of = partial(_source, needs, hints, scratch, tag, tick)
    sources, partitions = [], []
    for number, (source, breaks) in enumerate(threads.map(source_of, opened)):
        sources.append(replace(source, factor=factors[number]))
        partitions += [(number, *pair) for pair in pairwise(_edges(source.rows, breaks))]
    sources = with_small_files_packed(sources, scratch, tag, threads)

    for sample, weights in enumerate(settings.weights[: len(samples.labels)]):
        if not isinstance(weights, str | None):
            sources = with_weights(sources, sample, weights, samples.labels[sample])

    selection = choice.selection
    if len(samples.labels) == 2 and any(request.own_cut for request in requests):
        check_disjoint(samples, sources, selection, threads)
    if selection.split_column and not selection.split_values:
        values = known_values or split_values(sources, selection, samples.labels[0], threads)
        selection = replace(selection, split_values=values)
    if not tag:  # tables read beside the samples get no warnings
        is_weighted = [weight is not None for weight in settings.weights]
        files = [(entry.file, entry.schema) for entry in opened]
        note_unused_weights(files, selection, is_weighted, hints, left_out)
    inputs = Inputs(
        samples.labels,
        tuple(sources),
        tuple(partitions),
        selection,
        tuple(sorted(choice.named)),
        choice.skipped,
        event_column=next(filter(_EVENT_NUMBER.fullmatch, catalog.names), None),
    )
    if known_codings is not None:
        for name in choice.texts:
            if not isinstance(known_codings.get(name), Words):
                raise InputError(f"{samples.labels[0]}: column {name} holds text, not numbers.")
        return replace(inputs, selection=replace(selection, codings=known_codings)), left_out
    left_out.glance = glance_at(inputs, glanced, bool(settings.thin), threads)
    return with_codings(inputs, choice.texts, settings.missing == "test", threads), left_out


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
            units = FileUnits(table.label, schema, {n: u for n, u in table.units.items() if u})
            opened.append(
                _Opened(
                    file,
                    schema,
                    keys,
                    table.rows,
                    table.breaks(),
                    table.doubts,
                    beside,
                    units,
                    table.chain,
                )
            )
        threads.tick(1)
    return opened


def _note_tables(opened: Sequence[_Opened], left_out: LeftOut) -> None:
    locations = [entry.file.location for entry in opened]
    tested = {(location.path, location.table.strip("/")) for location in locations}
    for entry, location in zip(opened, locations, strict=True):
        if entry.chain and entry.chain.warmup_rows:
            left_out.warmup[location.label] = entry.chain.warmup_rows
        for doubt in entry.doubts:
            left_out.doubts.setdefault(doubt, []).append(location.label)
        for name in entry.neighbours:
            if (location.path, name.strip("/")) not in tested:
                left_out.tables.setdefault(name, location.label.removesuffix(f":{location.table}"))


def _needs_spool(entry: _Opened, scratch: Scratch) -> bool:
    """Whether a binary file is a temporary copy that must last, or cannot be read by share."""
    is_giant = any(stop - start > _GIANT_GROUP_ROWS for start, stop in pairwise(entry.breaks or ()))
    is_copy = entry.file.is_copy or (scratch.is_shared and is_downloaded(entry.file.location))
    return (is_copy and (scratch.is_kept or scratch.is_shared)) or (is_giant and scratch.is_shared)


def _source(
    needs: Sequence[dict[str, str]],
    hints: TextHints,
    scratch: Scratch,
    tag: str,
    tick: Callable[[int], None],
    entry: _Opened,
) -> tuple[Source, Sequence[int] | None]:
    file = entry.file
    wanted, shapes, conditions = _cell_by_cell(entry.schema, needs[file.sample])
    own = {alias: entry.schema.own_name(name) for alias, name in wanted.items()}
    constants = {alias: entry.keys[name] for alias, name in own.items() if name in entry.keys}
    fields = {alias: name for alias, name in own.items() if alias not in constants}
    location, rows, breaks = file.location, entry.rows, entry.breaks
    if rows is None or _needs_spool(entry, scratch):
        names = list(dict.fromkeys(fields.values()))
        # A kept spool from before chains were recognised holds other rows and columns.
        sampler = f"-{entry.chain.sampler}" if entry.chain else ""
        target = scratch.path(f"{tag}{file.sample}-{file.index}{sampler}.parquet")
        if not (scratch.is_kept and target.exists()):
            with open_table(location, hints) as table:
                names = names or [table.columns[0].name]  # something must count the rows
                spool_columns(table, names, target, scratch.is_kept, tick)
        positions = {name: str(position) for position, name in enumerate(names)}
        fields = {alias: positions[name] for alias, name in fields.items()}
        location = Location(location.label, str(target), "parquet")
        with open_table(location) as table:
            rows, breaks = table.rows or 0, table.breaks()
            # An earlier release's spool lacks the last columns, which are only glanced at.
            fields = {alias: at for alias, at in fields.items() if int(at) < len(table.columns)}
    source = Source(
        location, file.sample, file.index, rows, fields, constants, is_chain=bool(entry.chain)
    )
    return replace(source, shapes=shapes, conditions=conditions), breaks


def _cell_by_cell(
    schema: Schema, needs: dict[str, str]
) -> tuple[dict[str, str], dict[str, tuple[int, ...]], tuple[str, ...]]:
    """The needs with whole arrays as their cells; those arrays' shapes; and the boolean lists."""
    wanted, shapes, conditions = {}, {}, []
    for alias, name in needs.items():
        column = schema.column(name)
        assert column is not None
        if column.kind == "list" and BOOLEAN_TYPE.fullmatch(column.type):
            conditions.append(alias)
        if column.shape:
            shapes[alias] = column.shape
        for cell in product(*map(range, column.shape)):
            wanted[cell_name(alias, cell)] = cell_name(name, cell)
    return wanted, shapes, tuple(conditions)


def _edges(rows: int, breaks: Sequence[int] | None) -> list[int]:
    edges = [0]
    for edge in range(0, rows, PARTITION_ROWS) if breaks is None else breaks:
        if edges[-1] + PARTITION_ROWS // 2 <= edge < rows:
            edges.append(edge)
    return [*edges, rows] if rows else []
