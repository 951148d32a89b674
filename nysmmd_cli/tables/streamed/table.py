"""A table that is parsed into Arrow arrays, block by block."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import pyarrow as pa

from nysmmd_cli.tables.arrow.cells import Picker
from nysmmd_cli.tables.arrow.schema import Leaves
from nysmmd_cli.tables.table import Batch, Table

BLOCK_BYTES = 2**20


class StreamedTable(Table):
    def __init__(self, schema: pa.Schema, label: str) -> None:
        self._leaves = Leaves(schema, label)
        self.label, self.columns, self.rows = label, self._leaves.columns, None

    def blocks(self, fields: Sequence[str]) -> Iterator[list[pa.Array]]:
        """An array for each of these fields of the schema, for one run of rows after another."""
        raise NotImplementedError

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        assert (start, stop) == (0, None), "a stream is read whole"
        picker = Picker(self._leaves.locate(names))
        for arrays in self.blocks(picker.fields):
            block = pa.RecordBatch.from_arrays(arrays, picker.fields)
            for first in range(0, len(block), picker.batch_rows):
                yield picker.pick(block[first : first + picker.batch_rows].column)


def as_lists(values: pa.Array, lengths: Sequence[int], missing: Sequence[bool]) -> pa.Array:
    offsets = pa.array(accumulate(lengths, initial=0), pa.int64())
    return pa.LargeListArray.from_arrays(offsets, values, mask=pa.array(missing, pa.bool_()))
