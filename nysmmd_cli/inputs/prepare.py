"""Prepare the samples, so that every file can be read by ranges of rows, twice."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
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
from nysmmd_cli.inputs.files.outline import Outline
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.files.small_files import SmallFiles
from nysmmd_cli.inputs.glance import glance_at, worth_a_glance
from nysmmd_cli.inputs.overlap import check_disjoint
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.codings import Coding, Words
from nysmmd_cli.inputs.rows.source import Source, Value
from nysmmd_cli.inputs.rows.split import split_values
from nysmmd_cli.inputs.units import FileUnits, unit_clashes
from nysmmd_cli.inputs.unused_weights import note_unused_weights
from nysmmd_cli.inputs.weights import file_factors, with_weights
from nysmmd_cli.stats.basics.arrays import Mapper
from nysmmd_cli.support.records import record
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables.formats import Location, is_downloaded, open_table
from nysmmd_cli.tables.spool import spool_columns
from nysmmd_cli.tables.table import cell_name
from nysmmd_cli.tables.text.hints import TextHints

PARTITION_ROWS = 2**19
_GIANT_GROUP_ROWS = 2**21
_EVENT_NUMBER = re.compile(r"(event|evt)_?(id|n[or]|num|number|index)?", re.IGNORECASE)

# The needs by a file's own names, whole arrays as their cells; those arrays' shapes; boolean lists.
_StoredCells = tuple[dict[str, str], dict[str, tuple[int, ...]], tuple[str, ...]]


@record
class _Opened:
    file: Located
    schema: Schema
    keys: dict[str, Value | None]
    outline: Outline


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
    small = SmallFiles(scratch, tag, threads)
    opened = _open_all(
        samples.files, hints, catalog, small, threads, takes_all=not settings.columns
    )
    left_out = LeftOut(samples.passed_over, samples=len(samples.labels))
    _note_tables(opened, left_out)
    choice = choose(catalog, settings, requests, left_out)
    glanced = []
    if len(samples.labels) == 2 or settings.split_by:
        defined = {f.name for recipe in choice.selection.recipes for f in recipe.definitions}
        skipped = [name for name in choice.skipped if name not in defined]
        glanced = worth_a_glance(catalog, skipped, samples.files[0].location, hints)
    needs = [own | {name: name for name in glanced if name not in own} for own in choice.needs]
    units = [FileUnits(own.outline.label, own.schema, own.outline.units) for own in opened]
    left_out.units += unit_clashes(units, choice)

    if has_spools := any(
        entry.outline.rows is None or _needs_spool(entry, scratch) for entry in opened
    ):
        scratch.prepare()
        threads.progress.stage("Spooling")
    known_rows = 0

    def tick(rows: int) -> None:
        nonlocal known_rows
        known_rows += rows
        check_size(known_rows, len(choice.selection.columns))
        threads.tick(rows)

    check_size(
        known_rows := sum(entry.outline.rows or 0 for entry in opened),
        len(choice.selection.columns),
    )
    source_of = partial(_source, cache(partial(_stored_cells, needs)), hints, scratch, tag, tick)
    sources, partitions = [], []
    mapper: Mapper = threads.map if has_spools else map
    for number, (source, breaks) in enumerate(mapper(source_of, opened)):
        sources.append(replace(source, factor=factors[number]))
        partitions += [(number, *pair) for pair in pairwise(_edges(source.rows, breaks))]

    for sample, weights in enumerate(settings.weights[: len(samples.labels)]):
        if not isinstance(weights, str | None):
            sources = with_weights(sources, sample, weights, samples.labels[sample])
    unpacked = tuple(sources)
    sources = small.packed(sources, [set(glanced) - set(own) for own in choice.needs])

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
    left_out.glance = glance_at(
        replace(inputs, sources=unpacked), glanced, bool(settings.thin), threads
    )
    return with_codings(inputs, choice.texts, settings.missing == "test", threads), left_out


def _open_all(
    files: Sequence[Located],
    hints: TextHints,
    catalog: Catalog,
    small: SmallFiles,
    threads: Threads,
    *,
    takes_all: bool,
) -> list[_Opened]:
    threads.progress.stage("Opening files", len(files))
    words = key_words(files)
    outlines = small.outlines([file.location for file in files], takes_all=takes_all)
    opened = []
    for number, file in enumerate(files):
        if not (outline := outlines.get(number)):
            with open_table(file.location, hints) as table:
                outline = Outline.of(table, looks_around=takes_all and not file.index)
            threads.tick(1)
        keys = key_values(file, words, outline.columns)
        columns = [*outline.columns, *key_columns(keys, words)]
        opened.append(
            _Opened(file, catalog.add(file.sample, outline.label, columns), keys, outline)
        )
    return opened


def _note_tables(opened: Sequence[_Opened], left_out: LeftOut) -> None:
    locations = [entry.file.location for entry in opened]
    tested = {(location.path, location.table.strip("/")) for location in locations}
    for entry, location in zip(opened, locations, strict=True):
        if entry.outline.chain and entry.outline.chain.warmup_rows:
            left_out.warmup[location.label] = entry.outline.chain.warmup_rows
        for doubt in entry.outline.doubts:
            left_out.doubts.setdefault(doubt, []).append(location.label)
        for name in entry.outline.neighbours:
            if (location.path, name.strip("/")) not in tested:
                left_out.tables.setdefault(name, location.label.removesuffix(f":{location.table}"))


def _needs_spool(entry: _Opened, scratch: Scratch) -> bool:
    """Whether a binary file is a temporary copy that must last, or cannot be read by share."""
    is_giant = any(
        stop - start > _GIANT_GROUP_ROWS for start, stop in pairwise(entry.outline.breaks or ())
    )
    is_copy = entry.file.is_copy or (scratch.is_shared and is_downloaded(entry.file.location))
    return (is_copy and (scratch.is_kept or scratch.is_shared)) or (is_giant and scratch.is_shared)


def _source(
    cells_in: Callable[[Schema], _StoredCells],
    hints: TextHints,
    scratch: Scratch,
    tag: str,
    tick: Callable[[int], None],
    entry: _Opened,
) -> tuple[Source, Sequence[int] | None]:
    file = entry.file
    own, shapes, conditions = cells_in(entry.schema)
    constants = {alias: entry.keys[name] for alias, name in own.items() if name in entry.keys}
    fields = {alias: name for alias, name in own.items() if alias not in constants}
    location, rows, breaks = file.location, entry.outline.rows, entry.outline.breaks
    if rows is None or _needs_spool(entry, scratch):
        names = list(dict.fromkeys(fields.values()))
        # A kept spool from before chains were recognised holds other rows and columns.
        sampler = f"-{entry.outline.chain.sampler}" if entry.outline.chain else ""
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
        location,
        file.sample,
        file.index,
        rows,
        fields,
        constants,
        is_chain=bool(entry.outline.chain),
    )
    return replace(source, shapes=shapes, conditions=conditions), breaks


def _stored_cells(needs: Sequence[dict[str, str]], schema: Schema) -> _StoredCells:
    wanted, shapes, conditions = {}, {}, []
    for alias, name in needs[schema.sample].items():
        column = schema.column(name)
        assert column is not None
        if column.kind == "list" and BOOLEAN_TYPE.fullmatch(column.type):
            conditions.append(alias)
        if column.shape:
            shapes[alias] = column.shape
        for cell in product(*map(range, column.shape)):
            wanted[cell_name(alias, cell)] = schema.own_name(cell_name(name, cell))
    return wanted, shapes, tuple(conditions)


def _edges(rows: int, breaks: Sequence[int] | None) -> list[int]:
    edges = [0]
    for edge in range(0, rows, PARTITION_ROWS) if breaks is None else breaks:
        if edges[-1] + PARTITION_ROWS // 2 <= edge < rows:
            edges.append(edge)
    return [*edges, rows] if rows else []
