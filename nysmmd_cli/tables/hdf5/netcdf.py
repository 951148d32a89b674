"""netCDF's attributes for missing and packed values, which other HDF5 writers use too."""

from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.arrays import kind_of, text_cell
from nysmmd_cli.tables.hdf5.file import text_attribute
from nysmmd_cli.tables.table import Cells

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


def is_netcdf(dataset: h5py.h5d.DatasetID) -> bool:
    marks = (b"_Netcdf4Coordinates", b"_Netcdf4Dimid")
    return any(h5py.h5a.exists(dataset, mark) for mark in marks) or any(
        h5py.h5a.exists(dataset, mark, obj_name=b"/") for mark in (b"_NCProperties", b"_nc3_strict")
    )


@dataclass(frozen=True)
class Coding:
    """How stored cells become values. What is missing is decided before unpacking."""

    gap: Any = None  # a stored value that is missing, for the cells that were never written
    missing: tuple[Any, ...] = ()
    unsigned: np.dtype[Any] | None = None
    low: Any = None
    high: Any = None
    scale: Any = None
    offset: Any = None

    def decode(self, cells: Cells) -> Cells:
        if self.unsigned is not None:
            cells = cells.astype(self.unsigned)
        tests = [cells == value for value in self.missing]
        tests += [] if self.low is None else [cells < self.low]
        tests += [] if self.high is None else [cells > self.high]
        if self.scale is not None:
            cells = cells * self.scale
        if self.offset is not None:
            cells = cells + self.offset
        if tests and (absent := np.logical_or.reduce(tests)).any():
            is_text = kind_of(cells.dtype) == "text"
            cells = cells.astype(object if is_text else cells.dtype if _is_float(cells) else float)
            cells[absent] = None if is_text else np.nan
        return cells


def _is_float(cells: Cells) -> bool:
    return cells.dtype.kind == "f"


def coding_of(dataset: h5py.Dataset, where: str) -> Coding:
    dtype, attributes = dataset.dtype.base, dataset.attrs
    if h5py.check_string_dtype(dtype):
        words = (text_attribute(dataset, name) for name in ("_FillValue", "missing_value"))
        declared = tuple(word.encode() for word in words if word)
        return Coding(next(iter(declared), None), declared)
    if dtype.kind not in "iuf":
        return Coding()
    present = set(attributes)
    is_unsigned = "_Unsigned" in present and text_attribute(dataset, "_Unsigned").lower() == "true"
    unsigned = np.dtype(f"u{dtype.itemsize}") if is_unsigned and dtype.kind == "i" else None

    def numbers(name: str) -> list[Any]:
        return _numbers(attributes[name]) if name in present else []

    def stored(name: str) -> list[Any]:
        return [_as_stored(value, dtype, unsigned) for value in numbers(name)]

    fill = stored("_FillValue")
    if "_FillValue" not in present and dtype.str[1:] in _DEFAULT_FILL and is_netcdf(dataset.id):
        fill = [_as_stored(_DEFAULT_FILL[dtype.str[1:]], dtype, None)]
    missing = tuple(value for value in fill + stored("missing_value") if value is not None)
    limits = stored("valid_range")
    if len(limits) != 2 or None in limits:
        limits = [next(iter(stored(name)), None) for name in ("valid_min", "valid_max")]
    factors = []
    for name, neutral in (("scale_factor", 1), ("add_offset", 0)):
        values = numbers(name)
        if name in present and len(values) != 1:
            raise InputError(f"{where} has a {name} that is not one number. Write it unpacked.")
        factor = values[0] if values and values[0] != neutral else None
        factors.append(np.float64(factor) if isinstance(factor, np.integer) else factor)
    gap: Any
    if missing:
        gap = np.array(missing[0]).astype(dtype)
        gap = None if unsigned is not None and missing[0] < 0 else gap
    else:
        gap = np.nan if dtype.kind == "f" and np.isnan(dataset.fillvalue).all() else None
    return Coding(gap, missing, unsigned, limits[0], limits[1], factors[0], factors[1])


def _numbers(attribute: Any) -> list[Any]:
    values = np.ravel(attribute)
    if values.dtype.kind in "iuf":
        return list(values)
    try:
        return [np.float64(text_cell(value) or "") for value in values.tolist()]
    except ValueError:
        return []


def _as_stored(value: Any, dtype: np.dtype[Any], unsigned: np.dtype[Any] | None) -> Any:
    """The value as the cells would hold it, or None if they cannot."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return dtype.type(value)
    if not float(value).is_integer():
        return None
    number, kind = int(value), dtype if unsigned is None else unsigned
    if unsigned is not None and np.iinfo(dtype).min <= number < 0:
        number += 256**dtype.itemsize
    return kind.type(number) if np.iinfo(kind).min <= number <= np.iinfo(kind).max else None
