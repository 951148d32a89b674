"""The "fixed" and "table" layouts of pandas, read without unpickling anything."""

import pickletools
from collections.abc import Iterator
from dataclasses import replace

import h5py
import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.arrays import Slot, kind_of, text_cell
from nysmmd_cli.tables.hdf5.file import open_dataset
from nysmmd_cli.tables.table import INDEX_REASON, Cells, Column

_PICKLED = "stored as a pickle, which is never loaded; save with format='table' to use it"


def is_pandas(group: h5py.Group) -> bool:
    return "pandas_type" in group.attrs


def pandas_slots(group: h5py.Group, path: str, label: str) -> tuple[list[Slot], int]:
    """The columns in the frame's own order, and the number of rows."""
    flavour = _attribute(group, "pandas_type")
    if flavour == "series":
        name = next(iter(_pickled_names(group, "name")), "c0")
        values = group["values"]
        return [Slot(_column(name, values.dtype), f"{path}/values")], len(values)
    if flavour == "frame" and "axis0" in group:
        slots, order = list(_fixed_slots(group, path, label)), _labels(group, "axis0", label)
        index = group.get("axis1", group.get("axis1_label0"))
        rows = 0 if "shape" in index.attrs else len(index)  # an empty array has a stand-in
    elif flavour in ("frame_table", "series_table"):
        slots, rows = list(_table_slots(group, path, label)), len(group["table"])
        order = _pickled_names(group, "non_index_axes")[1:]  # the first is the axis's number
    else:
        raise InputError(
            f"{label}: this pandas layout ({flavour}, or names of several levels) is not read. "
            "Save a data frame with plain column names."
        )
    rank = {name: place for place, name in enumerate(order)}
    return sorted(slots, key=lambda slot: rank.get(slot.column.name, -1)), rows


def _fixed_slots(group: h5py.Group, path: str, label: str) -> Iterator[Slot]:
    for block in range(int(group.attrs["nblocks"])):
        array = f"block{block}_values"
        values = group[array]
        for position, name in enumerate(_labels(group, f"block{block}_items", label)):
            column = _column(name, values.dtype, _attribute(values, "value_type"))
            if values.dtype == object:
                column = Column(name, "object", "other", _PICKLED)
            yield Slot(column, f"{path}/{array}", position=position if values.ndim == 2 else None)


def _table_slots(group: h5py.Group, path: str, label: str) -> Iterator[Slot]:
    table = group["table"]
    levels = _pickled_names(group, "levels") if "multi" in _attribute(group, "table_type") else []
    for field in _pickled_names(group, "values_cols"):
        dtype = table.dtype[field]
        categories = None
        if _attribute(table, f"{field}_meta") == "category":
            categories = _categories(group, field, label)
        for position, name in enumerate(_pickled_names(table, f"{field}_kind")):
            stored = dtype.base if categories is None else categories.dtype
            column = _column(name, stored, _attribute(table, f"{field}_dtype"))
            if name in levels:
                column = replace(column, note=INDEX_REASON)
            place = position if dtype.shape else None
            yield Slot(column, f"{path}/table", (field,), place, categories)


def _categories(group: h5py.Group, field: str, label: str) -> Cells:
    """The values that the codes stand for, with a missing one last, where -1 finds it."""
    path = f"meta/{field}/meta/table"
    values = open_dataset(group, path, label)["values"] if path in group else np.empty(0)
    if kind_of(values.dtype) == "number":
        return np.append(values.astype(float), np.nan)
    return np.array([*map(text_cell, values.tolist()), None], object)


def _column(name: str, dtype: np.dtype[np.generic], declared: str = "") -> Column:
    if declared.startswith(("datetime", "timedelta")):  # these are stored as plain integers
        return Column(name, declared, "other")
    return Column(name, "text" if kind_of(dtype) == "text" else dtype.name, kind_of(dtype))


def _labels(group: h5py.Group, name: str, label: str) -> list[str]:
    if group[name].dtype == object:
        raise InputError(f"{label}: its column names are {_PICKLED}.")
    return [text_cell(cell) or str(cell) for cell in open_dataset(group, name, label)[:].tolist()]


def _attribute(node: h5py.HLObject, name: str) -> str:
    return text_cell(node.attrs.get(name)) or ""


def _pickled_names(node: h5py.HLObject, name: str) -> list[str]:
    """The strings and integers in a pickled attribute. Listing its opcodes executes nothing."""
    stored = node.attrs.get(name)
    if not isinstance(stored, bytes):
        return []
    if not stored.endswith(b"."):
        return [text_cell(stored) or ""]
    literals = ("UNICODE", "STRING", "INT", "LONG", "FLOAT")
    names: list[str] = []
    memo = {}
    for opcode, argument, _ in pickletools.genops(bytes(stored)):
        if any(word in opcode.name for word in literals):
            names.append(str(argument))
        elif opcode.name.endswith("PUT") and names:
            memo[argument] = names[-1]
        elif opcode.name.endswith("GET") and argument in memo:
            names.append(memo[argument])
    return names
