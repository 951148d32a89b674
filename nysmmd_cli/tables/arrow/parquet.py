"""Parquet files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from itertools import accumulate, chain
from typing import ClassVar

import pyarrow.parquet as pq

from nysmmd_cli.support.memory import release_freed_memory
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrow.cells import Picker
from nysmmd_cli.tables.arrow.limits import reading_arrow
from nysmmd_cli.tables.arrow.schema import Leaves
from nysmmd_cli.tables.extent import Extent
from nysmmd_cli.tables.table import Batch, Table
from nysmmd_cli.tables.urls import is_url

_MANY_READERS = 128  # one for each column, which holds about 250 kB
# The last two, because a wide file's footer takes longer to parse than a few columns to read.
_footers: dict[tuple[str, storage.FileStamp], pq.FileMetaData] = {}


class _Schema:
    """Takes longer to work out than a small file to read, so files that agree share one."""

    latest: ClassVar["_Schema | None"] = None

    def __init__(self, file: pq.ParquetFile, identity: object, label: str) -> None:
        self._identity, schema = identity, file.schema_arrow
        self.leaves = Leaves(schema, label)
        types = {field.name: str(field.type) for field in schema}
        # For each leaf, what makes Arrow read it alone. It cannot read a part of an extension type.
        self._paths = {
            leaf.route: leaf.route[0] if "extension<" in types[leaf.route[0]] else column.path
            for leaf, column in zip(self.leaves.in_order, file.schema, strict=False)
        }
        self.nested_dictionaries = {n for n, text in types.items() if text.find("dictionary<") > 0}
        self.picking = lru_cache(maxsize=4)(self._picking)

    @classmethod
    def of(cls, file: pq.ParquetFile, label: str) -> "_Schema":
        # Arrow's own comparison overlooks the names of structs. The first line is an address.
        found, identity = cls.latest, (str(file.schema).partition("\n")[2], file.metadata.metadata)
        if not (found and found._identity == identity):
            found = cls.latest = cls(file, identity, label)
        return found

    def _picking(self, names: tuple[str, ...]) -> tuple[Picker, list[str]]:
        wanted = self.leaves.locate(names)
        return Picker(wanted), list(dict.fromkeys(self._paths[leaf.route] for leaf, _ in wanted))


class ParquetTable(Table):
    def __init__(self, path: str, label: str) -> None:
        self.label = label
        with reading_arrow(label, "Parquet"), ExitStack() as stack:
            opener = storage.open_bytes if is_url(path) else storage.open_for_arrow
            self._source = stack.enter_context(opener(path))
            key = (path, storage.stamp(path))
            # Without both buffer settings, Arrow holds a whole file or a whole row group.
            self._file = pq.ParquetFile(
                self._source,
                metadata=_footers.get(key),
                pre_buffer=False,
                buffer_size=65536,  # with 16384, pyarrow 17 fails on sound files
                page_checksum_verification=True,
            )
            metadata = _footers[key] = self._file.metadata
            for stale in list(_footers)[:-2]:
                _footers.pop(stale, None)
            self._schema = _Schema.of(self._file, label)
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            self._edges = list(accumulate((group.num_rows for group in groups), initial=0))
            stack.pop_all()
        self.columns, self.rows = self._schema.leaves.columns, self._edges[-1]

    def close(self) -> None:
        self._source.close()

    @property
    def units(self) -> Mapping[str, str]:
        return self._schema.leaves.units

    def breaks(self) -> Sequence[int]:
        return self._edges

    def _extents(self, groups: list[int], paths: list[str]) -> Iterator[Extent]:
        wanted, inner = set(paths), tuple(f"{path}." for path in paths)
        stored = (column.path for column in self._file.schema)
        places = [i for i, path in enumerate(stored) if path in wanted or path.startswith(inner)]
        for group in groups:
            for chunk in map(self._file.metadata.row_group(group).column, places):
                offsets = filter(None, (chunk.dictionary_page_offset, chunk.data_page_offset))
                first, stop = self._edges[group : group + 2]
                yield Extent(first, stop, min(offsets, default=0), chunk.total_compressed_size)

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        edges, (picker, paths) = self._edges, self._schema.picking(tuple(names))
        stop = edges[-1] if stop is None else stop
        groups = [g for g in range(len(edges) - 1) if edges[g] < stop and edges[g + 1] > start]
        if not groups:
            return
        if len(paths) > _MANY_READERS and edges[-1] > picker.batch_rows:
            release_freed_memory()  # or the last file's buffers would stay beside this one's
        position = edges[groups[0]]
        # Each row group has its own dictionary, and Arrow cannot join two inside a struct or list.
        together = self._schema.nested_dictionaries.isdisjoint(picker.fields)
        runs = [groups] if together else [[group] for group in groups]
        with reading_arrow(self.label, "Parquet"):
            storage.expect(self._source, self._extents(groups, paths), start, stop)
            batches = (self._file.iter_batches(picker.batch_rows, r, paths, False) for r in runs)
            for batch in chain.from_iterable(batches):
                first, position = position, position + len(batch)
                if position > start:
                    if first < start or position > stop:
                        batch = batch[max(start - first, 0) : stop - first]
                    # Quicker than asking for each by its name.
                    columns = dict(zip(batch.schema.names, batch.columns, strict=True))
                    yield picker.pick(columns.__getitem__)
                if position >= stop:
                    return
            raise EOFError(f"it ends at row {position:,} of {edges[-1]:,}")
