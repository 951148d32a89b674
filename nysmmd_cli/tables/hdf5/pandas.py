"""The "fixed" and "table" layouts of pandas, read without unpickling anything."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from nysmmd_cli.columns.cells import Cells, float_type
from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.arrays import Slot, kind_of, plain_column, text_cell
from nysmmd_cli.tables.hdf5.file import text_attribute
from nysmmd_cli.tables.hdf5.literals import literal
from nysmmd_cli.tables.hdf5.stored import read_whole
from nysmmd_cli.tables.table import INDEX_REASON, Column

_PICKLED = "stored as a pickle, which is never loaded; save with format='table' to use it"


def is_pandas(group: h5py.Group) -> bool:
    return "pandas_type" in group.attrs


def pandas_slots(group: h5py.Group, path: str, label: str) -> tuple[list[Slot], int]:
    """The columns in the frame's own order, and the number of rows."""
    flavour = text_attribute(group, "pandas_type")
    if flavour == "series":
        name = _name(_stored(group, "name")) or "c0"
        values = group["values"]
        return [Slot(_column(name, values.dtype), f"{path}/values")], len(values)
    if flavour == "frame":
        slots, order = list(_fixed_slots(group, path, label)), _labels(group, "axis0", label)
    elif flavour in ("frame_table", "series_table"):
        slots = list(_table_slots(group, path, label))
        order = [_name(n) for _, names in _stored(group, "non_index_axes") or () for n in names]
    else:
        raise InputError(
            f"{label}: this pandas layout ({flavour}) is not read. Save a data frame instead."
        )
    rank = {name: place for place, name in enumerate(order)}
    return sorted(slots, key=lambda slot: rank.get(slot.column.name, -1)), pandas_rows(group)


def pandas_rows(group: h5py.Group) -> int:
    name = next(filter(group.__contains__, ("table", "values", "axis1", "axis1_label0")), None)
    if name is None or "shape" in group[name].attrs:  # an empty array has a stand-in
        return 0
    return len(group[name])


def _fixed_slots(group: h5py.Group, path: str, label: str) -> Iterator[Slot]:
    for block in range(int(group.attrs["nblocks"])):
        array = f"block{block}_values"
        values = group[array]
        for position, name in enumerate(_labels(group, f"block{block}_items", label)):
            column = _column(name, values.dtype, text_attribute(values, "value_type"))
            if values.dtype == object:
                column = Column(name, "object", "other", _PICKLED)
            yield Slot(column, f"{path}/{array}", position=position if values.ndim == 2 else None)


def _table_slots(group: h5py.Group, path: str, label: str) -> Iterator[Slot]:
    table = group["table"]
    levels = _names(group, "levels")
    for field in _names(group, "values_cols"):
        dtype = table.dtype[field]
        categories = None
        if text_attribute(table, f"{field}_meta") == "category":
            categories = _categories(group, field, label)
        names = _names(table, f"{field}_kind")
        if len(names) != (dtype.shape or (1,))[0]:
            raise InputError(f"{label}: its column names cannot be read. Save it with plain names.")
        missing = _missing_text(group, table, field, field in levels)
        for position, name in enumerate(names):
            stored = dtype.base if categories is None else categories.dtype
            column = _column(name, stored, text_attribute(table, f"{field}_dtype"))
            if name in levels:
                column = replace(column, note=INDEX_REASON)
            place = position if dtype.shape else None
            yield Slot(column, f"{path}/table", (field,), place, categories, missing=missing)


def _missing_text(group: h5py.Group, table: h5py.Dataset, field: str, is_level: bool) -> str | None:
    """Newer versions of pandas choose a word for each field, and older ones one for the table."""
    if group.attrs.get("data_col_nan_rep") or (is_level and group.attrs.get("mi_level_nan_rep")):
        return text_cell(_stored(table, f"{field}_nan_rep"))
    word = text_cell(_stored(group, "nan_rep"))
    return "nan" if word is None else word


def _categories(group: h5py.Group, field: str, label: str) -> Cells:
    """The values that the codes stand for, with a missing one last, where -1 finds it."""
    path = f"meta/{field}/meta/table"
    values = read_whole(group, path, label)["values"] if path in group else np.empty(0)
    if kind_of(values.dtype) == "number":
        return np.append(values.astype(float_type(values)), np.nan)
    return np.array([*map(text_cell, values.tolist()), None], object)


def _column(name: str, dtype: np.dtype[np.generic], declared: str = "") -> Column:
    if declared.startswith(("datetime", "timedelta")):  # these are stored as plain integers
        # Before it had other resolutions, pandas did not write that these are nanoseconds.
        return plain_column(
            name, "timedelta64[ns]" if declared == "timedelta64" else declared, "other"
        )
    return Column(name, "text" if kind_of(dtype) == "text" else dtype.name, kind_of(dtype))


def _labels(group: h5py.Group, name: str, label: str) -> list[str]:
    if f"{name}_nlevels" not in group.attrs:
        return [_name(value) for value in _index(group, name, label)]
    levels = []
    for level in range(int(group.attrs[f"{name}_nlevels"])):
        values = [*_index(group, f"{name}_level{level}", label), None]  # -1 is no name
        levels.append([values[code] for code in _index(group, f"{name}_label{level}", label)])
    return [_name(parts) for parts in zip(*levels, strict=True)]


def _index(group: h5py.Group, name: str, label: str) -> list[Any]:
    if "shape" in group[name].attrs:
        return []
    stored = read_whole(group, name, label)
    values = literal(stored[0].tobytes()) if stored.dtype == object else stored.tolist()
    if not isinstance(values, list):
        raise InputError(f"{label}: its column names are {_PICKLED}.")
    return values


def _name(value: object) -> str:
    """Names of several levels are joined as `mu.pt`."""
    if isinstance(value, tuple | list):
        return ".".join(filter(None, map(_name, value)))
    text = "" if value is None else text_cell(value)
    return str(value) if text is None else text


def _names(node: h5py.HLObject, name: str) -> list[str]:
    values = _stored(node, name)
    return [_name(value) for value in values] if isinstance(values, list) else []


def _stored(node: h5py.HLObject, name: str) -> Any:
    """An attribute. PyTables pickles all but strings and numbers, and marks that in no way."""
    stored = node.attrs.get(name)
    if isinstance(stored, h5py.Empty):
        return ""
    if isinstance(stored, bytes) and stored.endswith(b"."):
        with suppress(ValueError):
            return literal(bytes(stored))
    return stored
