"""Temporary copies of what cannot be read twice, or by ranges of rows."""

import hashlib
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from nysmmd_cli.columns.cells import (
    FLOAT_LIMIT,
    STORED_LIMIT,
    WIDE,
    Cells,
    has_long_integers,
    is_wide,
)
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.files import replacing
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrow.cells import to_arrow
from nysmmd_cli.tables.compression import open_decompressed
from nysmmd_cli.tables.samples import STDIN, Member
from nysmmd_cli.tables.table import Table, reading

_GROUP_BYTES = 2**24
# How numbers can be stored. A column takes the first form that loses no digit of its integers.
_FORMS = ("float", "int64", "uint64", "decimal", "rounded")
_RANGES = {"int64": (-(2.0**63), 2.0**63), "uint64": (0.0, STORED_LIMIT)}


def copy_pipe(member: Member, target: Path) -> str:
    """Keep what a pipe holds, and return its SHA-256, since a pipe has no date to know it by."""
    if member.path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input: nothing is piped in. Pipe a table, or name a file.")
        return _copy(sys.stdin.buffer, member.label, target)
    if not storage.exists(member.path):
        raise InputError(f"{member.label}: is a link to a file that is missing. Restore it.")
    with reading(member.label, "a pipe"), storage.open_bytes(member.path) as pipe:
        return _copy(pipe, member.label, target)


def copy_decompressed(path: str, label: str, target: Path) -> None:
    with reading(label, "a compressed file"), open_decompressed(path) as file:
        _copy(file, label, target)


def _copy(source: IO[bytes], label: str, target: Path) -> str:
    digest = hashlib.sha256()
    with replacing(target, durable=False) as partial, partial.open("wb") as file:
        while True:
            with reading(label, "a stream"):
                data = source.read(2**20)
            if not data:
                return digest.hexdigest()
            digest.update(data)
            file.write(data)


def spool_columns(
    table: Table, names: Sequence[str], target: Path, durable: bool, tick: Callable[[int], None]
) -> None:
    """Copy the named columns to plain Parquet, where they are called "0", "1" and so on."""
    counted = 0

    def reach(row: int) -> None:
        nonlocal counted
        tick(max(row - counted, 0))
        counted = max(row, counted)

    forms: list[str] = []
    while True:
        with suppress(_FormChangedError):
            return _spool(table, names, target, durable, reach, forms)


class _FormChangedError(Exception):
    """A column needs another form than the rows that are already written have."""


def _flat(cells: Cells | Lists) -> Cells:
    return cells.values if isinstance(cells, Lists) else cells


def _first_form(cells: Cells) -> str:
    if cells.dtype == object:
        return "text"
    return cells.dtype.name if cells.dtype.name in _RANGES else "float"


def _fitting_form(cells: Cells, form: str) -> str:
    if form == "text":
        return form
    return next(later for later in _FORMS[_FORMS.index(form) :] if _holds(later, cells))


def _holds(form: str, cells: Cells) -> bool:
    if form in ("rounded", cells.dtype.name):
        return True
    if form == "float":
        return not has_long_integers(cells)
    present = cells[~np.isnan(cells)].astype(WIDE)
    is_exact = cells.dtype.kind != "f" or is_wide(cells)
    low, high = _RANGES.get(form, (-STORED_LIMIT, STORED_LIMIT))
    fits = (present == np.floor(present)) & (low <= present) & (present < high)
    return bool((fits & (np.abs(present) < (STORED_LIMIT if is_exact else FLOAT_LIMIT))).all())


def _as_stored(cells: Cells | Lists, form: str) -> pa.Array:
    if isinstance(cells, Lists):
        values = _as_stored(cells.values, form)
        layout = [np.packbits(~cells.missing, bitorder="little"), cells.offsets]
        return pa.Array.from_buffers(
            pa.large_list(values.type),
            len(cells),
            list(map(pa.py_buffer, layout)),
            children=[values],
        )
    if form in ("text", cells.dtype.name):
        return to_arrow(cells)
    if form in ("float", "rounded"):
        return to_arrow(cells.astype(float, copy=False))
    missing = np.isnan(cells)
    present = np.where(missing, 0, cells)
    if form == "decimal":  # 128 bits, the low half first
        datatype, is_negative = pa.decimal128(20), present < 0
        sizes = np.abs(present.astype(np.int64) if cells.dtype.kind == "i" else present)
        sizes = sizes.astype(np.uint64)
        halves = [np.where(is_negative, -sizes, sizes), -is_negative.astype(np.uint64)]
        integers = np.stack(halves, axis=1)
    else:
        datatype, integers = pa.type_for_alias(form), present.astype(form)
    buffers = [np.packbits(~missing, bitorder="little"), np.ascontiguousarray(integers)]
    return pa.Array.from_buffers(datatype, len(cells), list(map(pa.py_buffer, buffers)))


def _spool(
    table: Table,
    names: Sequence[str],
    target: Path,
    durable: bool,
    reach: Callable[[int], None],
    forms: list[str],
) -> None:
    """`forms` is filled in and corrected, so that another try starts from what this one saw."""
    import pyarrow.parquet as pq

    kinds = {column.name: column.kind for column in table.columns}
    with replacing(target, durable=durable) as partial, ExitStack() as stack:
        writer = None
        pending: list[pa.RecordBatch] = []

        def flush() -> None:
            nonlocal writer
            if writer is None:
                options = {"use_dictionary": False, "write_statistics": False}
                writer = pq.ParquetWriter(
                    partial,
                    pending[0].schema,
                    compression="none",
                    write_page_checksum=True,
                    **options,
                )
                stack.enter_context(writer)
            writer.write_table(pa.Table.from_batches(pending))
            pending.clear()

        def add(arrays: Sequence[pa.Array]) -> None:
            pending.append(pa.RecordBatch.from_arrays(arrays, list(map(str, range(len(names))))))

        rows = 0
        for columns in table.read(names, 0, None):
            # A column's dtype can differ in a batch that has nulls, and the schema must not.
            flat = list(map(_flat, columns))
            before = list(forms or map(_first_form, flat))
            forms[:] = map(_fitting_form, flat, before)
            if rows and forms != before:
                raise _FormChangedError
            add(list(map(_as_stored, columns, forms)))
            reach(rows := rows + len(columns[0]))
            if sum(batch.nbytes for batch in pending) >= _GROUP_BYTES:
                flush()
        if writer is None and not pending:
            add(
                [
                    pa.nulls(0, pa.string() if kinds.get(n) == "text" else pa.float64())
                    for n in names
                ]
            )
        if pending:
            flush()
