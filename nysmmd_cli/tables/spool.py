"""Temporary copies of what cannot be read twice, or by ranges of rows."""

import hashlib
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import pyarrow as pa

from nysmmd_cli.errors import InputError
from nysmmd_cli.files import replacing
from nysmmd_cli.tables.arrow import to_arrow
from nysmmd_cli.tables.compression import open_decompressed
from nysmmd_cli.tables.samples import STDIN, Member
from nysmmd_cli.tables.table import Table, reading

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

        for columns in table.read(names, 0, None):
            # A column's dtype can differ in a batch that has nulls, and the schema must not.
            add(
                [to_arrow(c if c.dtype == object else c.astype(float, copy=False)) for c in columns]
            )
            tick(len(columns[0]))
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
