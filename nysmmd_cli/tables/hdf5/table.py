"""One table of an HDF5 file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import h5py
import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.errors import InputError, NysmmdError
from nysmmd_cli.support.wording import nearest
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrays import Box, Index, Slot, SlotTable
from nysmmd_cli.tables.hdf5.backing import backing_files
from nysmmd_cli.tables.hdf5.contents import find_neighbours, find_tables
from nysmmd_cli.tables.hdf5.file import dangling, open_dataset, open_file
from nysmmd_cli.tables.hdf5.layouts import Layout, layout_of
from nysmmd_cli.tables.hdf5.lh5 import ENDS, VALUES, read_lists
from nysmmd_cli.tables.hdf5.netcdf import Coding, coding_of
from nysmmd_cli.tables.hdf5.remote import RemoteHdf5
from nysmmd_cli.tables.hdf5.stored import Sources, Stored
from nysmmd_cli.tables.hdf5.units import units_of
from nysmmd_cli.tables.table import Batch, Chain, reading, tolerating

_OPEN_LINKS = 16  # a dataset behind an external link keeps its file open
_LIST_BYTES = 128  # what a row's list takes in memory, apart from its values

_Stamp = storage.FileStamp | None  # None for a file that is missing


def hdf5_tables(path: str, label: str) -> list[str]:
    with reading(label, "HDF5"), open_file(path, label) as file:
        return find_tables(file, label)


def _stamp(path: str) -> _Stamp:
    return storage.stamp(path) if storage.exists(path) else None


@lru_cache(maxsize=2)
def _stamped_layout(
    path: str, name: str, label: str, transpose: bool, by_draw: bool, _own: _Stamp
) -> tuple[Layout, dict[str, _Stamp]]:
    with open_file(path, label) as file:
        layout = layout_of(file, name, label, transpose, by_draw)
    return layout, {linked: _stamp(linked) for linked in layout.linked_files}


def _layout(path: str, name: str, label: str, transpose: bool, by_draw: bool) -> Layout:
    """Cached, because listing a wide group takes longer than reading a few of its columns."""
    layout, stamps = _stamped_layout(path, name, label, transpose, by_draw, _stamp(path))
    if all(_stamp(linked) == stamp for linked, stamp in stamps.items()):
        return layout
    _stamped_layout.cache_clear()
    return _stamped_layout(path, name, label, transpose, by_draw, _stamp(path))[0]


class Hdf5Table(SlotTable):
    def __init__(
        self, path: str, name: str, label: str, transpose: bool, by_draw: bool = True
    ) -> None:
        self._datasets: dict[str, tuple[Stored, Coding]] = {}  # each keeps its cache of chunks
        self._path, self._sources, self._open_links = path, Sources(), 0
        with reading(label, "HDF5"):
            self._file = open_file(path, label)
            try:
                self._check_exists(name, label)
                self._layout = _layout(path, name, label, transpose, by_draw)
                super().__init__(label, self._layout.slots, self._layout.rows)
                self.chain = Chain("arviz") if self._layout.draws else None
            except BaseException:
                self.close()
                raise

    @property
    def units(self) -> Mapping[str, str]:
        with reading(self.label, "HDF5"):
            return units_of(self._file, self._layout.slots)

    @property
    def doubts(self) -> Sequence[str]:
        doubts = list(self._layout.doubts)
        for array in self._layout.coded:
            with tolerating(NysmmdError, OSError):  # reading reports it, if the column is wanted
                doubts += [f"{array} {doubt}" for doubt in self._dataset(array)[1].doubts]
        return doubts

    @property
    def neighbours(self) -> Sequence[str]:
        with reading(self.label, "HDF5"):
            return find_neighbours(self._file, self._arrays(), self.rows)

    def backing_files(self) -> Sequence[str]:
        with reading(self.label, "HDF5"):
            return backing_files(self._path, self._arrays() | self._layout.name_lists)

    def _arrays(self) -> set[str]:
        ragged = self._layout.ragged
        plain = {slot.array for slot in self._layout.slots} - ragged
        return plain | {f"{array}/{part}" for array in ragged for part in (ENDS, VALUES)}

    def _check_exists(self, name: str, label: str) -> None:
        if self._file.get(name) is not None:
            return
        if name in self._file:
            raise dangling(self._file, name, label)
        raise InputError(f"{label}: no such table. {nearest(name, find_tables(self._file, label))}")

    def close(self) -> None:
        self._datasets.clear()
        self._sources.close()
        self._file.close()

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        with reading(self.label, "HDF5"):
            yield from super().read(names, start, stop)

    def expect(self, boxes: Mapping[str, Box], start: int, stop: int) -> None:
        if not isinstance(self._file, RemoteHdf5) or self._layout.draws:
            return
        by_rows = boxes.keys() - self._layout.ragged - set(self._layout.reversed)
        stored = {array: self._dataset(array)[0] for array in sorted(by_rows)}
        wanted = [(s.dataset, self._row_box(a, s, boxes[a])) for a, s in stored.items()]
        self._file.expect(wanted, start, stop)

    def _dataset(self, path: str) -> tuple[Stored, Coding]:
        if path in self._datasets:
            return self._datasets[path]
        where = f"{self.label}: dataset {path}"
        dataset = open_dataset(self._file, path, where)
        coding = coding_of(dataset, where)
        opened = Stored(dataset, where, self._sources, coding.gap), coding
        is_linked = dataset.id.fileno != self._file.id.fileno
        if not is_linked or self._open_links < _OPEN_LINKS:
            self._open_links += is_linked
            self._datasets[path] = opened
        return opened

    def _row_box(self, array: str, stored: Stored, box: Box) -> Box:
        """A range for each axis of the dataset but that of its rows."""
        _, *sizes = stored.shape[::-1] if array in self._layout.reversed else stored.shape
        sizes = sizes[1:] if self._layout.draws else sizes
        return (*box[: len(sizes)], *(slice(0, size) for size in sizes[len(box) :]))

    def row_bytes(self, array: str, slots: Sequence[Slot], box: Box) -> int:
        if array in self._layout.ragged:
            values, _ = self._dataset(f"{array}/{VALUES}")
            return _LIST_BYTES + 8 * values.shape[0] // max(self.rows, 1)
        stored, _ = self._dataset(array)
        size = sum(stored.dtype[field].itemsize for field in _fields(stored, slots))
        cells = math.prod(span.stop - span.start for span in self._row_box(array, stored, box))
        return cells * max(size or stored.dtype.itemsize, 8)

    def fetch_box(
        self, array: str, slots: Sequence[Slot], rows: slice, box: Box
    ) -> tuple[Cells, Index]:
        if array in self._layout.ragged:
            ends, values = (self._dataset(f"{array}/{part}")[0] for part in (ENDS, VALUES))
            return read_lists(ends, values, rows, f"{self.label}: {array}"), ()
        stored, coding = self._dataset(array)
        if stored.dtype.hasobject:
            _check_byte_order(stored, slots, self.label)
        box, fields = self._row_box(array, stored, box), _fields(stored, slots)
        if draws := self._layout.draws:
            block = draws.read(array.rpartition("/")[2], stored, rows, box)
        elif array in self._layout.reversed:
            block = stored.read((rows, *box)[::-1], fields).T
        else:
            block = stored.read((rows, *box), fields)
        return coding.decode(block), tuple(span.start for span in box)


def _check_byte_order(stored: Stored, slots: Sequence[Slot], label: str) -> None:
    """h5py gives variable-length data as native numbers without swapping their bytes."""
    for slot in slots:
        dtype = stored.dtype.base
        for field in slot.fields:
            dtype = dtype[field].base
        element = h5py.check_vlen_dtype(dtype)
        if isinstance(element, np.dtype) and not element.isnative:
            raise InputError(
                f"{label}: the lists of {slot.column.name} are in another machine's byte order, "
                "which h5py misreads. Write them in this machine's."
            )


def _fields(stored: Stored, slots: Sequence[Slot]) -> list[str]:
    """HDF5 picks fields slowly, so whole rows are read unless most of each is unwanted."""
    if not stored.dtype.names:
        return []
    fields = list(dict.fromkeys(slot.fields[0] for slot in slots))
    whole = 4 * len(fields) >= len(stored.dtype.names) and stored.dtype.itemsize <= 512
    return [] if whole else fields
