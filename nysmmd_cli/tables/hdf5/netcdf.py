"""netCDF's attributes for missing and packed values, which other HDF5 writers use too."""

import math
import posixpath
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from nysmmd_cli.columns.cells import Cells, float_type
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.arrays import kind_of, text_cell
from nysmmd_cli.tables.hdf5.file import text_attribute
from nysmmd_cli.tables.hdf5.stored import split_lists

# What the netCDF library writes into cells that were given no value. Bytes have none to spare.
_DEFAULT_FILL = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_BYTE_FILL = {"i1": -127, "u1": 255}  # written all the same, though they may be values
_SAMPLE_CELLS = 2**16
_FEWEST_VALUES = 8  # distinct ones, to show that a range is in the other units
_FILLED_END = 4  # cells in a row, to suggest that they were never written


def is_netcdf(dataset: h5py.h5d.DatasetID) -> bool:
    marks = (b"_Netcdf4Coordinates", b"_Netcdf4Dimid")
    return any(h5py.h5a.exists(dataset, mark) for mark in marks) or any(
        h5py.h5a.exists(dataset, mark, obj_name=b"/") for mark in (b"_NCProperties", b"_nc3_strict")
    )


@record
class Coding:
    """How stored cells become values. What is missing is decided before unpacking."""

    gap: Any = None  # a stored value that is missing, for the cells that were never written
    missing: tuple[Any, ...] = ()
    meant: np.dtype[Any] | None = None  # the stored type, with the sign that `_Unsigned` gives it
    low: Any = None
    high: Any = None
    scale: Any = None
    offset: Any = None
    is_ragged: bool = False
    doubts: tuple[str, ...] = ()  # each follows the dataset's name

    def decode(self, cells: Cells) -> Cells:
        if not self.is_ragged or not cells.size:
            return self._decoded(cells)
        lists = cells.ravel()
        lengths = np.fromiter(map(len, lists), np.int64, len(lists))
        values = self._decoded(np.concatenate(lists.tolist()))
        return split_lists(values, lengths).reshape(cells.shape)

    def _decoded(self, cells: Cells) -> Cells:
        if self.meant is not None:
            cells = cells.astype(self.meant, copy=False)
        absent = self.is_absent(cells)
        if self.scale is not None:
            cells = cells * self.scale
        if self.offset is not None:
            cells = cells + self.offset
        if absent.any():
            is_text = kind_of(cells.dtype) == "text"
            roomy = cells.dtype if _is_float(cells) else float_type(cells[~absent])
            cells = cells.astype(object if is_text else roomy)
            cells[absent] = None if is_text else np.nan
        return cells

    def is_absent(self, cells: Cells) -> Cells:
        tests = [cells == value for value in self.missing]
        tests += [] if self.low is None else [cells < self.low]
        tests += [] if self.high is None else [cells > self.high]
        absent: Cells = np.logical_or.reduce(tests) if tests else np.zeros(cells.shape, bool)
        return absent

    @property
    def is_packed(self) -> bool:
        return self.scale is not None or self.offset is not None

    def packed(self, value: Any) -> float:
        """A physical value in the stored units, before any rounding."""
        return (float(value) - float(self.offset or 0)) / float(self.scale or 1)


def _is_float(cells: Cells) -> bool:
    return cells.dtype.kind == "f"


def coding_of(dataset: h5py.Dataset, where: str) -> Coding:
    if h5py.check_string_dtype(dataset.dtype.base):
        words = (text_attribute(dataset, name) for name in ("_FillValue", "missing_value"))
        declared = tuple(word.encode() for word in words if word)
        return Coding(next(iter(declared), None), declared)
    if _element_type(dataset).kind not in "iuf":
        return Coding()
    return _Variable(dataset, where).coding()


def _element_type(dataset: h5py.Dataset) -> np.dtype[Any]:
    ragged = h5py.check_vlen_dtype(dataset.dtype.base)
    return np.dtype(dataset.dtype.base if ragged is None else ragged).newbyteorder("=")


class _Variable:
    """A dataset of numbers, or of lists of them, with its attributes."""

    def __init__(self, dataset: h5py.Dataset, where: str) -> None:
        self._dataset, self._where, self._present = dataset, where, set(dataset.attrs)
        self._is_ragged = dataset.dtype.base.kind == "O"
        self._stored = self._meant = _element_type(dataset)
        if "_Unsigned" in self._present and self._stored.kind != "f":
            word = text_attribute(dataset, "_Unsigned").strip().lower()
            kind = {"true": "u", "false": "i"}.get(word, self._stored.kind)
            self._meant = np.dtype(f"{kind}{self._stored.itemsize}")

    def coding(self) -> Coding:
        coding = Coding(
            meant=None if self._meant == self._stored else self._meant,
            scale=self._factor("scale_factor", 1),
            offset=self._factor("add_offset", 0),
        )
        coding = self._with_range(replace(coding, missing=self._missing(coding)))
        if self._is_ragged:
            return replace(coding, is_ragged=coding != Coding())
        gap: Any = None
        if coding.missing:
            gap = np.array(coding.missing[0]).astype(self._stored)
        elif self._stored.kind == "f" and np.isnan(self._dataset.fillvalue).all():
            gap = np.nan
        return replace(coding, gap=gap, doubts=coding.doubts + self._byte_doubts(coding))

    def _numbers(self, name: str) -> list[Any]:
        if name not in self._present:
            return []
        values = np.ravel(self._dataset.attrs[name])
        if values.size == 1 and isinstance(values[0], np.ndarray):  # of a variable-length type
            values = values[0]
        if values.dtype.kind in "iuf":
            return list(values)
        try:
            return [np.float64(text_cell(value) or "") for value in values.tolist()]
        except ValueError:
            return []

    def _factor(self, name: str, neutral: int) -> Any:
        values = self._numbers(name)
        if name in self._present and len(values) != 1:
            raise InputError(
                f"{self._where} has a {name} that is not one number. Write it unpacked."
            )
        factor = values[0] if values and values[0] != neutral else None
        return np.float64(factor) if isinstance(factor, np.integer) else factor

    def _as_cell(self, value: Any) -> Any:
        """The value as the cells would hold it, with their sign, or None if they cannot."""
        if self._meant.kind == "f":
            with np.errstate(over="ignore"):
                return self._meant.type(value)
        if float(value).is_integer():
            for dtype in (self._meant, self._stored):
                if np.iinfo(dtype).min <= int(value) <= np.iinfo(dtype).max:
                    return dtype.type(int(value)).astype(self._meant)
        return None

    def _missing(self, coding: Coding) -> tuple[Any, ...]:
        fill, code = self._numbers("_FillValue"), self._stored.str[1:]
        if self._is_ragged and len(fill) > 1:
            raise InputError(f"{self._where} has a _FillValue that is a list. Give it one number.")
        has_default = code in _DEFAULT_FILL and not self._is_ragged
        if "_FillValue" not in self._present and has_default and is_netcdf(self._dataset.id):
            fill = [_DEFAULT_FILL[code]]
        cells = [self._as_cell(value) for value in fill]
        for value in self._numbers("missing_value"):
            cell = self._as_cell(value)
            if cell is None and coding.is_packed:  # no cell can hold it, so it is physical
                cell = self._as_cell(np.rint(coding.packed(value)))
            cells.append(cell)
        return tuple(cell for cell in cells if cell is not None)

    def _with_range(self, coding: Coding) -> Coding:
        limits = self._numbers("valid_range")
        if len(limits) != 2:
            limits = [next(iter(self._numbers(n)), None) for n in ("valid_min", "valid_max")]
        low, high = (self._stored_limit(limit) for limit in limits)
        chosen = replace(coding, low=low, high=high)
        # CF wants the limits in the stored type and units. Another type leaves the units open.
        if coding.is_packed and any(self._is_foreign(limit) for limit in limits):
            chosen = self._in_likelier_units(chosen, limits)
        if chosen.low is not None and chosen.high is not None and chosen.low > chosen.high:
            raise InputError(
                f"{self._where} has a valid range from {chosen.low} down to {chosen.high}, "
                "which holds no value. Correct that attribute."
            )
        return chosen

    def _is_foreign(self, limit: Any) -> bool:
        return limit is not None and limit.dtype not in (self._stored, self._meant)

    def _stored_limit(self, limit: Any) -> Any:
        if limit is None:
            return None
        is_real = self._meant.kind != "f" and limit.dtype.kind == "f" and limit < 0
        cell = None if is_real else self._as_cell(limit)  # only an integer's bits can be unsigned
        return limit.item() if cell is None else cell

    def _physical_limit(self, limit: Any, coding: Coding) -> Any:
        """Packed as a value would be, so that rounding puts no valid one out of range."""
        if limit is None:
            return None
        packed = coding.packed(limit)
        return self._as_cell(packed) if self._meant.kind == "f" else np.rint(packed)

    def _in_likelier_units(self, stored: Coding, limits: list[Any]) -> Coding:
        low, high = (
            self._physical_limit(limit, stored) if self._is_foreign(limit) else own
            for limit, own in zip(limits, (stored.low, stored.high), strict=True)
        )
        if (stored.scale or 1) < 0:
            low, high = high, low
        physical = replace(stored, low=low, high=high)
        is_physical = any(self._has_physical_type(x) for x in limits if self._is_foreign(x))
        chosen, other = (physical, stored) if is_physical else (stored, physical)
        values = self._sample()
        values = values[~Coding(missing=stored.missing).is_absent(values)]
        lost, lost_otherwise = chosen.is_absent(values), other.is_absent(values)
        if (lost == lost_otherwise).all():
            return chosen
        # No writer means a range that rules out most of the data.
        if len(values) >= _FEWEST_VALUES and lost.mean() > 0.5 and lost_otherwise.mean() < 0.1:
            chosen = other
        units = "physical" if chosen is physical else "packed"
        doubt = f"has a valid range that is not of its packed type. It is taken in {units} units."
        return replace(chosen, doubts=(doubt,))

    def _has_physical_type(self, limit: Any) -> bool:
        """As netCDF-Java has it: the type of the unpacked values, and wider than the stored one."""
        if limit.dtype.kind == "f" and self._stored.kind != "f":
            return True
        factors = self._numbers("scale_factor") + self._numbers("add_offset")
        is_wider: bool = limit.dtype.itemsize > self._stored.itemsize
        return is_wider and limit.dtype == np.result_type(*factors)

    def _sample(self) -> Cells:
        """The distinct values in the first rows."""
        shape = self._dataset.shape
        width = 64 if self._is_ragged else max(math.prod(shape[1:]), 1)
        cells = self._dataset[: max(_SAMPLE_CELLS // width, 1)].ravel()
        if self._is_ragged:
            cells = np.concatenate([np.empty(0, self._stored), *cells])
        return np.unique(cells.astype(self._meant))

    def _byte_doubts(self, coding: Coding) -> tuple[str, ...]:
        dataset, fill = self._dataset, _BYTE_FILL.get(self._stored.str[1:])
        if fill is None or "_FillValue" in self._present or not is_netcdf(dataset.id):
            return ()
        rows = -(-_FILLED_END // max(math.prod(dataset.shape[1:]), 1))
        end = dataset[-rows:]
        value = coding.decode(np.array([fill], self._stored))[0]
        if end.size < _FILLED_END or (end != fill).any() or np.isnan(value):
            return ()
        name = posixpath.basename(dataset.name)
        return (
            f"ends in cells of {value!s}, which netCDF gives to bytes that were never written. "
            f"They are taken as values; if they are missing, add --na {name}={value!s}.",
        )
