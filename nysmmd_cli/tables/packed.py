"""Columns of numbers from many small files, back to back in one temporary file.

A piece's name says where it lies and what it holds, so that opening it parses nothing.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import IO

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.table import Batch, Column, Table, reading


def can_pack(batch: Batch) -> bool:
    return all(isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf" for cells in batch)


def pack(columns: Sequence[Cells], file: IO[bytes]) -> str:
    """Append a piece, and return its name."""
    name = f"{file.tell()} {len(columns[0])} {''.join(cells.dtype.char for cells in columns)}"
    file.write(b"".join(cells.tobytes() for cells in columns))
    return name


@lru_cache(maxsize=4)
def _columns(types: str) -> list[Column]:
    return [Column(str(place), np.dtype(code).name, "number") for place, code in enumerate(types)]


class PackedTable(Table):
    """One piece. As in a spool, the columns are named by their places."""

    def __init__(self, path: str, name: str, label: str) -> None:
        offset, rows, self._types = name.split()
        self._path, self._offset, self._length = path, int(offset), int(rows)
        self.label, self.rows, self.columns = label, self._length, _columns(self._types)

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        if not range(self._length)[start:stop]:
            return
        with reading(self.label, "a temporary copy"), storage.open_bytes(self._path) as file:
            file.seek(self._offset)
            sizes = [self._length * np.dtype(code).itemsize for code in self._types]
            data, offset, columns = file.read(sum(sizes)), 0, []
            for code, size in zip(self._types, sizes, strict=True):
                columns.append(np.frombuffer(data, code, self._length, offset))
                offset += size
        yield [columns[int(name)][start:stop] for name in names]
