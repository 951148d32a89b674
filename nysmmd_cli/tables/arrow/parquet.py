"""Parquet files."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, chain

import pyarrow.parquet as pq

from nysmmd_cli.tables.arrow.cells import Picker
from nysmmd_cli.tables.arrow.schema import Leaves
from nysmmd_cli.tables.table import Batch, Table, reading


@dataclass(frozen=True)
class _Footer:
    metadata: pq.FileMetaData
    leaves: Leaves
    paths: dict[tuple[str, ...], str]  # for each leaf's route, what makes Arrow read it alone
    nested_dictionaries: set[str]  # the fields that hold one
    edges: list[int]


@lru_cache(maxsize=2)
def _footer(path: str, label: str, _stamp: tuple[int, int]) -> _Footer:
    """Cached, because a wide file's footer takes longer to parse than a few columns to read."""
    with pq.ParquetFile(path) as file:
        metadata, schema, stored = file.metadata, file.schema_arrow, file.schema
    leaves = Leaves(schema, label)
    types = {field.name: str(field.type) for field in schema}
    paths = {
        # Arrow cannot read a part of an extension type.
        leaf.route: leaf.route[0] if "extension<" in types[leaf.route[0]] else stored.column(i).path
        for i, leaf in enumerate(leaves.in_order)
    }
    nested = {name for name, text in types.items() if text.find("dictionary<") > 0}
    groups = (metadata.row_group(group).num_rows for group in range(metadata.num_row_groups))
    return _Footer(metadata, leaves, paths, nested, list(accumulate(groups, initial=0)))


class ParquetTable(Table):
    def __init__(self, path: str, label: str) -> None:
        self._path, self.label = path, label
        with reading(label, "Parquet"):
            status = os.stat(path)
            self._footer = _footer(path, label, (status.st_size, status.st_mtime_ns))
        self.columns, self.rows = self._footer.leaves.columns, self._footer.edges[-1]

    def breaks(self) -> Sequence[int]:
        return self._footer.edges

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        footer, edges = self._footer, self._footer.edges
        stop = edges[-1] if stop is None else stop
        wanted = footer.leaves.locate(names)
        picker = Picker(wanted)
        paths = list(dict.fromkeys(footer.paths[leaf.route] for leaf, _ in wanted))
        groups = [g for g in range(len(edges) - 1) if edges[g] < stop and edges[g + 1] > start]
        if not groups:
            return
        position = edges[groups[0]]
        # Each row group has its own dictionary, and Arrow cannot join two inside a struct or list.
        together = footer.nested_dictionaries.isdisjoint(picker.fields)
        runs = [groups] if together else [[group] for group in groups]
        with reading(self.label, "Parquet"), self._open() as file:
            batches = (file.iter_batches(picker.batch_rows, run, paths, False) for run in runs)
            for batch in chain.from_iterable(batches):
                first, position = position, position + len(batch)
                if position > start:
                    batch = batch[max(start - first, 0) : stop - first]
                    yield picker.pick(batch.column)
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
