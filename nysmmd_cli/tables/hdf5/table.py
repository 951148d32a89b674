"""One table of an HDF5 file."""

import math
import os
from collections.abc import Iterator, Sequence
from functools import lru_cache

import h5py

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.arrays import Slot, SlotTable
from nysmmd_cli.tables.hdf5.file import dangling, open_dataset, open_file
from nysmmd_cli.tables.hdf5.layouts import Layout, find_tables, layout_of
from nysmmd_cli.tables.table import Cells, reading
from nysmmd_cli.wording import nearest


def hdf5_tables(path: str, label: str) -> list[str]:
    with reading(label, "HDF5"), open_file(path, label) as file:
        return find_tables(file, label)


@lru_cache(maxsize=2)
def _layout(path: str, name: str, label: str, transpose: bool, _stamp: tuple[int, int]) -> Layout:
    """Cached, because listing a wide group takes longer than reading a few of its columns."""
    with open_file(path, label) as file:
        return layout_of(file, name, label, transpose)


class Hdf5Table(SlotTable):
    def __init__(self, path: str, name: str, label: str, transpose: bool) -> None:
        self._datasets: dict[str, h5py.Dataset] = {}  # a dataset's cache lives as long as it does
        with reading(label, "HDF5"):
            self._file = open_file(path, label)
            try:
                self._check_exists(name, label)
                status = os.stat(path)
                layout = _layout(path, name, label, transpose, (status.st_size, status.st_ctime_ns))
                super().__init__(label, layout.slots, layout.rows)
            except BaseException:
                self.close()
                raise
        self.transposed, self._doubts = layout.transposed, layout.doubts

    @property
    def doubts(self) -> Sequence[str]:
        return self._doubts

    def _check_exists(self, name: str, label: str) -> None:
        if self._file.get(name) is not None:
            return
        if name in self._file:
            raise dangling(self._file, name, label)
        raise InputError(f"{label}: no such table. {nearest(name, find_tables(self._file, label))}")

    def close(self) -> None:
        self._datasets.clear()
        self._file.close()

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[list[Cells]]:
        with reading(self.label, "HDF5"):
            yield from super().read(names, start, stop)

    def _dataset(self, path: str) -> h5py.Dataset:
        if path not in self._datasets:
            self._datasets[path] = open_dataset(self._file, path, self.label)
        return self._datasets[path]

    def _positions(self, slots: Sequence[Slot]) -> slice:
        places = [slot.position for slot in slots if slot.position is not None]
        return slice(min(places), max(places) + 1) if places else slice(0, None)

    def cells_read(self, array: str, slots: Sequence[Slot]) -> int:
        dataset = self._dataset(array)
        if dataset.dtype.names:
            return sum(math.prod(dataset.dtype[field].shape) for field in _top_fields(slots))
        if dataset.ndim == 1:
            return 1
        return len(range(dataset.shape[0 if self.transposed else 1])[self._positions(slots)])

    def fetch(self, array: str, slots: Sequence[Slot], rows: slice) -> tuple[Cells, int]:
        dataset = self._dataset(array)
        if dataset.dtype.names:
            fields = _top_fields(slots)
            # HDF5 picks fields slowly, so read whole rows unless most of each is unwanted.
            whole = 4 * len(fields) >= len(dataset.dtype.names) and dataset.dtype.itemsize <= 512
            return (dataset if whole else dataset.fields(fields))[rows], 0
        if dataset.ndim == 1:
            return dataset[rows], 0
        positions = self._positions(slots)
        block = dataset[positions, rows].T if self.transposed else dataset[rows, positions]
        return block, positions.start


def _top_fields(slots: Sequence[Slot]) -> list[str]:
    return list(dict.fromkeys(slot.fields[0] for slot in slots))
