"""Parquet files."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate

import pyarrow as pa
import pyarrow.parquet as pq

from nysmmd_cli.tables.arrow import Leaf, cells, leaves
from nysmmd_cli.tables.table import (
    INDEX_REASON,
    Cells,
    Column,
    Table,
    batch_rows,
    distinct_columns,
    reading,
    split_element,
)


@dataclass(frozen=True)
class _Footer:
    metadata: pq.FileMetaData
    columns: list[Column]
    leaves: dict[str, tuple[Leaf, str]]  # each with the path that makes Arrow read it alone
    edges: list[int]


@lru_cache(maxsize=2)
def _footer(path: str, label: str, _stamp: tuple[int, int]) -> _Footer:
    """Cached, because a wide file's footer takes longer to parse than a few columns to read."""
    with pq.ParquetFile(path) as file:
        metadata, schema, stored = file.metadata, file.schema_arrow, file.schema
    index_columns = (schema.pandas_metadata or {}).get("index_columns", [])
    found: list[tuple[Leaf, str]] = []
    for field in schema:
        for leaf in leaves(field.name, field.type):
            if field.name in index_columns or field.name.startswith("__index_level_"):
                leaf = replace(leaf, column=replace(leaf.column, note=INDEX_REASON))
            whole = "extension<" in str(field.type)  # Arrow cannot read a part of one
            found.append((leaf, field.name if whole else stored.column(len(found)).path))
    groups = (metadata.row_group(group).num_rows for group in range(metadata.num_row_groups))
    return _Footer(
        metadata,
        distinct_columns([leaf.column for leaf, _ in found], label),
        {leaf.column.name: (leaf, stored_path) for leaf, stored_path in found},
        list(accumulate(groups, initial=0)),
    )


class ParquetTable(Table):
    def __init__(self, path: str, label: str) -> None:
        self._path, self.label = path, label
        with reading(label, "Parquet"):
            status = os.stat(path)
            self._footer = _footer(path, label, (status.st_size, status.st_mtime_ns))
        self.columns, self.rows = self._footer.columns, self._footer.edges[-1]

    def breaks(self) -> Sequence[int]:
        return self._footer.edges

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[list[Cells]]:
        known, edges = self._footer.leaves, self._footer.edges
        stop = edges[-1] if stop is None else stop
        wanted = [(name, None) if name in known else split_element(name) for name in names]
        routes = [(known[name][0].route, element) for name, element in wanted]
        paths = list(dict.fromkeys(known[name][1] for name, _ in wanted))
        groups = [g for g in range(len(edges) - 1) if edges[g] < stop and edges[g + 1] > start]
        if not groups:
            return
        position = edges[groups[0]]
        with reading(self.label, "Parquet"), self._open() as file:
            for batch in file.iter_batches(batch_rows(len(paths)), groups, paths, False):
                first, position = position, position + len(batch)
                if position > start:
                    batch = batch[max(start - first, 0) : stop - first]
                    yield [_leaf_cells(batch, route, element) for route, element in routes]
                if position >= stop:
                    return
            raise EOFError(f"it ends at row {position:,} of {edges[-1]:,}")

    def _open(self) -> pq.ParquetFile:
        # Without both buffer settings, Arrow holds a whole file or a whole row group.
        return pq.ParquetFile(
            self._path,
            metadata=self._footer.metadata,
            pre_buffer=False,
            buffer_size=65536,
            page_checksum_verification=True,
        )


def _leaf_cells(batch: pa.RecordBatch, route: tuple[str, ...], element: int | None) -> Cells:
    return cells(batch.column(route[0]), route[1:], element)
