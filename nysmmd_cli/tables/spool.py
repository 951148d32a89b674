"""Temporary copies of what cannot be read twice, or by ranges of rows."""

import hashlib
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from nysmmd_cli.errors import InputError
from nysmmd_cli.files import replacing
from nysmmd_cli.tables.arrow.cells import to_arrow
from nysmmd_cli.tables.compression import open_decompressed
from nysmmd_cli.tables.ragged import Lists
from nysmmd_cli.tables.samples import STDIN, Member
from nysmmd_cli.tables.table import Cells, Table, reading

_GROUP_BYTES = 2**24


def copy_pipe(member: Member, target: Path) -> str:
    """Keep what a pipe holds, and return its SHA-256, since a pipe has no date to know it by."""
    if member.path == STDIN:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input: nothing is piped in. Pipe a table, or name a file.")
        return _copy(sys.stdin.buffer, member.label, target)
    if not os.path.exists(member.path):
        raise InputError(f"{member.label}: is a link to a file that is missing. Restore it.")
    with reading(member.label, "a pipe"), open(member.path, "rb") as pipe:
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

    try:
        _spool(table, names, target, durable, reach, keep_integers=True)
    except _NotIntegersError:
        _spool(table, names, target, durable, reach, keep_integers=False)


class _NotIntegersError(Exception):
    """A column that began as integers goes on with fractions, or with numbers already blurred."""


def _as_stored(cells: Cells | Lists, dtype: np.dtype[Any]) -> pa.Array:
    if isinstance(cells, Lists):
        values = _as_stored(cells.values, dtype)
        layout = [np.packbits(~cells.missing, bitorder="little"), cells.offsets]
        return pa.Array.from_buffers(
            pa.large_list(values.type),
            len(cells),
            list(map(pa.py_buffer, layout)),
            children=[values],
        )
    if dtype.kind not in "iu" or cells.dtype == dtype:
        return to_arrow(cells.astype(dtype, copy=False))
    missing = np.isnan(cells)
    present = np.where(missing, 0, cells)
    if cells.dtype.kind == "f" and (np.abs(present.astype(float)) >= 2**53).any():
        raise _NotIntegersError
    integers = present.astype(dtype)
    if (integers != present).any():
        raise _NotIntegersError
    buffers = [np.packbits(~missing, bitorder="little"), np.ascontiguousarray(integers)]
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(dtype), len(cells), list(map(pa.py_buffer, buffers))
    )


def _spool(
    table: Table,
    names: Sequence[str],
    target: Path,
    durable: bool,
    reach: Callable[[int], None],
    *,
    keep_integers: bool,
) -> None:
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

        kept = (object, np.int64, np.uint64) if keep_integers else (object,)
        dtypes: list[np.dtype[Any]] = []
        rows = 0
        for columns in table.read(names, 0, None):
            # A column's dtype can differ in a batch that has nulls, and the schema must not.
            flat = (c.values if isinstance(c, Lists) else c for c in columns)
            dtypes = dtypes or [c.dtype if c.dtype in kept else np.dtype(float) for c in flat]
            add([_as_stored(cells, dtype) for cells, dtype in zip(columns, dtypes, strict=True)])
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
