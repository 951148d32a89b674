"""Ranges of rows from the arrays of .npy and .npz files. Nothing is ever unpickled."""

import math
import shutil
import struct
import tempfile
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, Any, Self

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.support.records import record
from nysmmd_cli.tables import storage

_MAX_HEADER = 2**21  # NumPy's own limit refuses a structured array of a few hundred fields


@record
class Stored:
    """An array as its header describes it."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    is_fortran: bool
    start: int  # of the data: in the file, or in the member if that is compressed
    member: str | None = None  # if it is compressed

    def transposed(self) -> Self:
        return replace(self, shape=self.shape[::-1], is_fortran=not self.is_fortran)


def _header(file: IO[bytes], size: int) -> Stored:
    major, _ = np.lib.format.read_magic(file)
    if major > 3:
        raise ValueError(f"its format has version {major}")
    read = np.lib.format.read_array_header_2_0 if major > 1 else np.lib.format.read_array_header_1_0
    shape, is_fortran, dtype = read(file, max_header_size=_MAX_HEADER)
    if min(shape, default=0) < 0:
        raise ValueError(f"its shape is {shape}")
    spare = size - file.tell() - math.prod(shape) * dtype.itemsize
    if spare < 0 and not dtype.hasobject:
        raise EOFError(f"it ends {-spare:,} bytes before its array does")
    if spare > 0 and not dtype.hasobject:  # as when np.save is called twice on one open file
        raise ValueError(f"{spare:,} bytes follow its array; save one array to a file")
    return Stored(shape, _in_utf8(dtype) if major == 3 else dtype, is_fortran, file.tell())


def _in_utf8(dtype: Any) -> Any:
    """Version 3 differs from 2 only in the encoding of names, and has no public reader."""
    if dtype.base.names:
        for name in dtype.base.names:
            _in_utf8(dtype.base[name])
        dtype.base.names = [name.encode("latin-1").decode() for name in dtype.base.names]
    return dtype


def stored_arrays(path: str) -> dict[str, Stored]:
    """The only array of an .npy file is named ""."""
    with storage.open_bytes(path) as file:
        if file.read(2) != b"PK":
            file.seek(0)
            return {"": _header(file, storage.stamp(path).size)}
        arrays = {}
        with zipfile.ZipFile(file) as archive:
            for info in archive.infolist():
                if not info.filename.endswith(".npy"):
                    continue
                with archive.open(info) as member:
                    array = _header(member, info.file_size)
                if info.compress_type == zipfile.ZIP_STORED:
                    file.seek(info.header_offset + 26)  # to the lengths of the name and extras
                    start = info.header_offset + 30 + sum(struct.unpack("<HH", file.read(4)))
                    array = replace(array, start=start + array.start)
                else:
                    array = replace(array, member=info.filename)
                arrays[info.filename.removesuffix(".npy")] = array
        return arrays


class ArrayReader(ExitStack):
    def __init__(self, path: str) -> None:
        super().__init__()
        self._path = path
        self._archive: zipfile.ZipFile | None = None
        self._sources: dict[str | None, IO[bytes]] = {}

    def rows(self, array: Stored, rows: slice, positions: range | None = None) -> Cells:
        """`positions` are the columns wanted of a matrix in Fortran order."""
        length, *shape = array.shape
        count, cells = rows.stop - rows.start, math.prod(shape)
        if not array.is_fortran or cells == 1:
            return self._items(array, rows.start * cells, count * cells).reshape(count, *shape)
        runs = [
            self._items(array, cell * length + rows.start, count)
            for cell in positions or range(cells)
        ]
        return np.stack(runs).reshape(*([-1] if positions else shape[::-1]), count).T

    def _items(self, array: Stored, first: int, count: int) -> Cells:
        source, size = self._source(array), array.dtype.itemsize
        source.seek(array.start + first * size)
        return np.frombuffer(source.read(count * size), array.dtype, count)

    def _source(self, array: Stored) -> IO[bytes]:
        if array.member not in self._sources:
            self._sources[array.member] = self._open(array)
        return self._sources[array.member]

    def _open(self, array: Stored) -> IO[bytes]:
        if array.member is None:
            return self.enter_context(storage.open_bytes(self._path))
        if self._archive is None:
            file = self.enter_context(storage.open_bytes(self._path))
            self._archive = self.enter_context(zipfile.ZipFile(file))
        member = self.enter_context(self._archive.open(array.member))
        if not array.is_fortran or math.prod(array.shape[1:]) == 1:
            return member
        # A row's cells lie far apart, and each step back would decompress from the start.
        copy = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(member, copy)
        return copy
