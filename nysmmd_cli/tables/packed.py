"""Columns of numbers from many small files, back to back in one temporary file.

A piece's name says where it lies and what it holds, so that opening it parses nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import IO, NamedTuple

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.table import Batch, Column, Table, reading


class Piece(NamedTuple):
    """One file's columns."""

    path: str
    name: str
    places: dict[str, str]  # what the piece calls each
    size: int  # in bytes


class Pack:
    """Writes to a file that will lie at the path. Without one, it has no room."""

    def __init__(self, path: str = "", file: IO[bytes] | None = None, room: int = 0) -> None:
        self._path, self._file, self._room = path, file, room

    @property
    def has_room(self) -> bool:
        return self._room > 0

    def add(self, table: Table, names: Sequence[str]) -> Piece | None:
        """None for several batches, and for text or lists, after which the pack takes no more."""
        assert self._file
        batch, *more = table.read(names, 0, table.rows)
        if more:
            return None
        if not all(isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf" for cells in batch):
            self._room = 0
            return None
        types = "".join(cells.dtype.char for cells in batch)
        name = f"{self._file.tell()} {len(batch[0])} {types}"
        size = self._file.write(b"".join([cells.tobytes() for cells in batch]))
        self._room -= size
        return Piece(self._path, name, _places(tuple(names)), size)


@lru_cache(maxsize=4)
def _places(names: tuple[str, ...]) -> dict[str, str]:
    return {name: str(place) for place, name in enumerate(names)}


def types_of(name: str) -> str:
    return name.rpartition(" ")[2]


def joined_name(names: Iterable[str]) -> str:
    """For one table of all these pieces, which have the same types."""
    return ";".join(names)


@lru_cache(maxsize=4)
def _columns(types: str) -> list[Column]:
    return [Column(str(place), np.dtype(code).name, "number") for place, code in enumerate(types)]


class PackedTable(Table):
    """As in a spool, the columns are named by their places."""

    def __init__(self, path: str, name: str, label: str) -> None:
        self._path, self._types = path, types_of(name)
        self._pieces = [tuple(map(int, piece.split()[:2])) for piece in name.split(";")]
        self._length = sum(rows for _, rows in self._pieces)
        self.label, self.rows, self.columns = label, self._length, _columns(self._types)

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        if not range(self._length)[start:stop]:
            return
        ends = list(accumulate((np.dtype(code).itemsize for code in self._types), initial=0))
        with reading(self.label, "a temporary copy"), storage.open_bytes(self._path) as file:
            pieces = []
            for offset, rows in self._pieces:
                file.seek(offset)
                pieces.append((rows, memoryview(file.read(rows * ends[-1]))))

            def column(place: int) -> Cells:
                low, high = ends[place : place + 2]
                data = b"".join(piece[rows * low : rows * high] for rows, piece in pieces)
                return np.frombuffer(data, self._types[place], self._length)

            batch = [column(int(name))[start:stop] for name in names]
        yield batch
