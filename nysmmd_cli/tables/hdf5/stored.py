"""Read a dataset wherever its data lie. HDF5 reads what is absent as zeros, with no error."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import pairwise
from typing import Any

import h5py
import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.errors import InputError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrays import Box
from nysmmd_cli.tables.hdf5 import virtual
from nysmmd_cli.tables.hdf5.file import file_of, find_file, open_dataset, open_file

_OPEN_SOURCES = 4  # for each reader, and many readers share one limit on open files
_DEEPEST = 16


class Sources:
    """The sources of virtual datasets. HDF5 would keep all open, and fill in those it cannot."""

    def __init__(self, depth: int = 0) -> None:
        self._open: dict[str, tuple[h5py.File, dict[str, Stored]]] = {}
        self._depth = depth
        self._nested: Sources | None = None  # apart, so that none closes a file that is being read

    def get(self, mapping: virtual.Mapping, holder: str, where: str) -> "Stored":
        if self._depth == _DEEPEST:
            raise InputError(f"{where.partition(', from ')[0]} is its own source. Write it again.")
        path = source_file(mapping, holder)
        if path is not None:
            if path not in self._open and len(self._open) == _OPEN_SOURCES:
                self._open.pop(next(iter(self._open)))[0].close()
            if path not in self._open:
                self._open[path] = _open_source(path, where), {}
            file, datasets = self._open[path] = self._open.pop(path)  # the newest goes last
            name = mapping.dataset
            if name not in datasets and isinstance(file.get(name), h5py.Dataset):
                self._nested = self._nested or Sources(self._depth + 1)
                where = f"{where}, from {mapping.file},"
                datasets[name] = Stored(open_dataset(file, name, where), where, self._nested)
            if name in datasets:
                return datasets[name]
        raise InputError(
            f"{where} is virtual, and its source {mapping.file}:{mapping.dataset} is missing. "
            "Restore that file, or set HDF5_VDS_PREFIX to the folder that this path starts from."
        )

    def close(self) -> None:
        if self._nested:
            self._nested.close()
        while self._open:
            self._open.popitem()[1][0].close()


def source_file(mapping: virtual.Mapping, holder: str) -> str | None:
    return holder if mapping.file == "." else find_file(mapping.file, holder, "HDF5_VDS_PREFIX")


def _open_source(path: str, where: str) -> h5py.File:
    try:
        return open_file(path, path)
    except OSError as error:
        if error.errno:  # the system's fault, which may pass
            raise
        raise InputError(f"{where} is virtual, and its source {path} is damaged.") from error


class Stored:
    """A dataset's cells as they are stored. Absent ones are refused, or read as `gap` if given."""

    def __init__(
        self, dataset: h5py.Dataset, where: str, sources: Sources, gap: Any = None
    ) -> None:
        self.shape: tuple[int, ...] = dataset.shape
        self.dtype: np.dtype[Any] = dataset.dtype
        self.dataset, self._where, self._sources, self._gap = dataset, where, sources, gap
        self._mappings: list[virtual.Mapping] | None = None
        self._written: Cells | None = None  # for each chunk, where some are not
        if dataset.is_virtual:
            self._holder = file_of(dataset.id)
            self._mappings = virtual.mappings_of(dataset)
            self._targets = [virtual.selected(m.target, self.shape) for m in self._mappings]
            ends = [(t[0][0], t[0][-1]) if virtual.size_of(t) else (0, -1) for t in self._targets]
            self._firsts, self._lasts = np.array(ends, int).reshape(-1, 2).T
        elif dataset.external:
            _check_external(dataset, where)
        elif dataset.size and not _is_written(dataset):
            if gap is None:
                raise InputError(
                    f"{where} has parts that were never written, which would read as zeros. "
                    "Write the file again, or leave those columns out with -x."
                )
            self._written = _written_chunks(dataset)

    def read(self, box: Box, fields: Sequence[str] = ()) -> Cells:
        """The cells in a box that has a range for every axis; of a compound, these fields."""
        if self._mappings is not None:
            return self._assemble(self._mappings, box, fields)
        cells: Cells = (self.dataset.fields(list(fields)) if fields else self.dataset)[box]
        if self._written is not None:
            sizes = zip(box, self.dataset.chunks or self.shape, strict=True)
            chunks = np.ix_(*(np.arange(span.start, span.stop) // size for span, size in sizes))
            cells[~self._written[chunks]] = self._gap
        return cells

    def _assemble(self, mappings: list[virtual.Mapping], box: Box, fields: Sequence[str]) -> Cells:
        shape = tuple(span.stop - span.start for span in box)
        dtype = np.dtype([(field, self.dtype[field]) for field in fields]) if fields else self.dtype
        cells, filled = np.zeros(shape, dtype), np.zeros(shape, bool)
        for number in np.flatnonzero((self._firsts < box[0].stop) & (self._lasts >= box[0].start)):
            target = self._targets[number]
            part = virtual.inside(target, box)
            taken = [axis[span] for axis, span in zip(target, part, strict=True)]
            if virtual.size_of(taken):
                place = virtual.within(taken, box)
                # By name, for a source may order its fields otherwise.
                cells[place] = self._from_source(mappings[number], target, part, dtype.names or ())
                filled[place] = True
        steps = tuple(slice(None, None, span.step) for span in box)
        if not filled[steps].all():
            if self._gap is None:
                raise InputError(
                    f"{self._where} is virtual, and has rows with no source. Write it again."
                )
            cells[~filled] = self._gap
        return cells[steps]

    def _from_source(
        self, mapping: virtual.Mapping, target: virtual.Axes, part: Box, fields: Sequence[str]
    ) -> Cells:
        stored = self._sources.get(mapping, self._holder, self._where)
        source = virtual.selected(mapping.source, stored.shape)
        fits = all(a and a[-1] < size for a, size in zip(source, stored.shape, strict=True))
        if not fits or virtual.size_of(source) != virtual.size_of(target):
            how = "longer" if fits and virtual.size_of(source) > virtual.size_of(target) else ""
            raise InputError(
                f"{self._where} is virtual, and its source {mapping.file}:{mapping.dataset} is "
                f"{how or 'shorter'} than the part that it should fill. "
                "Restore that file, or write the virtual dataset again."
            )
        return virtual.source_cells(lambda box: stored.read(box, fields), source, target, part)


def read_whole(group: h5py.Group, path: str, label: str) -> Cells:
    """All of a small dataset, such as a list of names."""
    where = f"{label}: dataset {path}"
    with closing(Sources()) as sources:
        stored = Stored(open_dataset(group, path, where), where, sources)
        return stored.read(tuple(slice(0, size) for size in stored.shape))


def split_lists(values: Cells, lengths: Cells) -> Cells:
    """Consecutive lists of these lengths, in the form that h5py gives to variable-length data."""
    bounds = pairwise([0, *np.cumsum(lengths).tolist()])
    return np.fromiter((values[start:stop] for start, stop in bounds), object, len(lengths))


def external_parts(dataset: h5py.Dataset) -> Iterator[tuple[str, int]]:
    """The raw files that hold the dataset, each with the size that it must have."""
    prefix = os.fsdecode(dataset.id.get_access_plist().get_efile_prefix())
    remaining = dataset.size * dataset.id.get_type().get_size()
    for name, offset, size in dataset.external or ():
        if used := min(size, remaining):
            yield os.path.join(prefix, name), offset + used
        remaining -= used


def _check_external(dataset: h5py.Dataset, where: str) -> None:
    for path, needed in external_parts(dataset):
        if not storage.exists(path):
            raise InputError(
                f"{where} is stored in {path}, which is missing. "
                "Restore it, or set HDF5_EXTFILE_PREFIX to its folder."
            )
        if (size := storage.stamp(path).size) < needed:
            raise InputError(
                f"{where} is stored in {path}, which is cut short: it has {size:,} bytes "
                f"of {needed:,}. Restore it."
            )


def _chunk_counts(dataset: h5py.Dataset) -> list[int]:
    sizes = zip(dataset.shape, dataset.chunks or dataset.shape, strict=True)
    return [-(-size // chunk) for size, chunk in sizes]


def _is_written(dataset: h5py.Dataset) -> bool:
    if dataset.chunks is None:
        return bool(dataset.id.get_storage_size())
    return bool(dataset.id.get_num_chunks() >= math.prod(_chunk_counts(dataset)))


def _written_chunks(dataset: h5py.Dataset) -> Cells:
    written, chunks = np.zeros(_chunk_counts(dataset), bool), dataset.chunks

    def mark(chunk: Any) -> None:
        written[tuple(np.floor_divide(chunk.chunk_offset, chunks))] = True

    if chunks and hasattr(dataset.id, "chunk_iter"):
        dataset.id.chunk_iter(mark)
    elif chunks:  # older builds of HDF5 have only this slower way
        for index in range(dataset.id.get_num_chunks()):
            mark(dataset.id.get_chunk_info(index))
    return written
