"""Arrow IPC files, which Feather files are, and IPC streams."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import pyarrow as pa

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrow.cells import Picker
from nysmmd_cli.tables.arrow.ipc_footer import batch_outlines
from nysmmd_cli.tables.arrow.limits import reading_arrow
from nysmmd_cli.tables.arrow.schema import Leaves
from nysmmd_cli.tables.table import Batch, Table


class _Mapped(storage.MappedFile):
    """A reader of some fields. A map lets it take a part of a large batch, and skip the rest."""

    def __init__(self, path: str, fields: Sequence[int] = ()) -> None:
        super().__init__(path)
        self.is_stream = bytes(self.data[:6]) != b"ARROW1"
        self.source = pa.BufferReader(pa.py_buffer(self.data))
        options = pa.ipc.IpcReadOptions(included_fields=sorted(fields), use_threads=False)
        opener = pa.ipc.open_stream if self.is_stream else pa.ipc.open_file
        self.reader = opener(self.source, options=options)


@dataclass
class _Index:
    schema: pa.Schema
    leaves: Leaves
    edges: list[int] = field(default_factory=lambda: [0])
    offsets: list[int] = field(default_factory=list)  # of a stream's batches
    with_dictionaries: list[int] = field(default_factory=list)  # the batches that bring new ones
    is_unfinished: bool = False
    # From a file, Arrow copies chosen fields, but only points at a whole uncompressed batch.
    reads_whole: bool = True


@lru_cache(maxsize=8)
def _index(path: str, label: str, _stamp: storage.FileStamp) -> _Index:
    """Cached, because only reading a field of every batch tells a stream's length."""
    file = _Mapped(path)
    schema = file.reader.schema
    index = _Index(schema, Leaves(schema, label))
    if not file.is_stream:
        for rows, is_compressed in batch_outlines(file.data):
            index.edges.append(index.edges[-1] + rows)
            index.reads_whole &= not is_compressed
            file.release()
        return index
    index.reads_whole = False
    flat = [place for place, column in enumerate(schema) if pa.types.is_primitive(column.type)]
    file = _Mapped(path, flat[:1] or range(len(schema))[:1])
    offset, dictionaries = file.source.tell(), 0
    for number, batch in enumerate(file.reader):
        index.edges.append(index.edges[-1] + len(batch))
        index.offsets.append(offset)
        if file.reader.stats.num_dictionary_batches > dictionaries:
            index.with_dictionaries.append(number)
        offset, dictionaries = file.source.tell(), file.reader.stats.num_dictionary_batches
        file.release()
    if file.source.tell() < file.source.size():
        raise InputError(
            f"{label}: has more data after the end of its Arrow stream. "
            "If streams were joined, give them as separate files."
        )
    index.is_unfinished = file.source.size() - offset < 8
    return index


class IpcTable(Table):
    def __init__(self, path: str, label: str) -> None:
        self._path, self.label = path, label
        with reading_arrow(label, "Arrow"):
            self._index = _index(path, label, storage.stamp(path))
        self.columns, self.rows = self._index.leaves.columns, self._index.edges[-1]

    @property
    def doubts(self) -> Sequence[str]:
        doubt = "the Arrow stream has no end marker, so its last rows may be missing."
        return [doubt] if self._index.is_unfinished else []

    @property
    def units(self) -> Mapping[str, str]:
        return self._index.leaves.units

    def breaks(self) -> Sequence[int]:
        return self._index.edges

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        edges = self._index.edges
        stop = edges[-1] if stop is None else stop
        picker = Picker(self._index.leaves.locate(names))
        numbers = [n for n in range(len(edges) - 1) if edges[n] < stop and edges[n + 1] > start]
        if not numbers:
            return
        with reading_arrow(self.label, "Arrow"):
            wanted = set(picker.fields)
            fields = [i for i, name in enumerate(self._index.schema.names) if name in wanted]
            file = _Mapped(self._path, () if self._index.reads_whole else fields)
            for number, batch in zip(numbers, self._batches(file, numbers), strict=True):
                if len(batch) != edges[number + 1] - edges[number]:
                    raise ValueError("a batch is not as long as it says")
                batch = batch.select(picker.fields)[
                    max(start - edges[number], 0) : stop - edges[number]
                ]
                for first in range(0, len(batch), picker.batch_rows):
                    part = batch[first : first + picker.batch_rows]
                    part.validate(full=True)  # Arrow trusts the offsets that it reads
                    yield picker.pick(part.column)
                    file.release()

    def _batches(self, file: _Mapped, numbers: list[int]) -> Iterator[pa.RecordBatch]:
        if not file.is_stream:
            yield from map(file.reader.get_batch, numbers)
            return
        earlier = [number for number in self._index.with_dictionaries if number < numbers[0]]
        for number in [*earlier, *numbers]:
            file.source.seek(self._index.offsets[number])
            batch = file.reader.read_next_batch()
            if number >= numbers[0]:
                yield batch
            file.release()
