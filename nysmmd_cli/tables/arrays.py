"""Columns held in anything that slices as a NumPy array does: arrays in memory, and HDF5."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.table import (
    Cells,
    Column,
    Kind,
    Table,
    batch_rows,
    check_width,
    decoded,
    distinct_columns,
    split_cell,
)


@dataclass(frozen=True)
class Slot:
    """Where a column's cells are: in which array, under which fields, and at which position."""

    column: Column
    array: str
    fields: tuple[str, ...] = ()
    position: int | None = None
    categories: Cells | None = None  # the cells are codes into these, and -1 is missing


def dtype_slots(name: str, array: str, dtype: np.dtype[Any], shape: tuple[int, ...]) -> list[Slot]:
    """The columns in an array whose rows have this dtype and shape."""

    def descend(fields: tuple[str, ...], dtype: Any, shape: tuple[int, ...]) -> Iterator[Slot]:
        dtype, shape = dtype.base, shape + dtype.shape
        if dtype.names:
            for field in dtype.names:
                yield from descend((*fields, field), dtype[field], shape)
            return
        dotted = ".".join(filter(None, (name, *fields)))
        kind, ragged = kind_of(dtype), (dtype.metadata or {}).get("vlen")
        if isinstance(ragged, np.dtype):
            kind = "list" if kind_of(ragged) == "number" and not shape else "other"
            yield Slot(Column(dotted, f"list of {ragged.name}", kind), array, fields)
        elif shape in ((), (1,)):
            described = "text" if kind == "text" else dtype.name
            yield Slot(Column(dotted, described, kind), array, fields, 0 if shape else None)
        else:
            column = Column(dotted, f"{dtype.name}{list(shape)}", "other")
            if kind == "number" and all(shape):
                column = replace(column, kind="list", shape=shape)
            yield Slot(column, array, fields)

    return list(descend((), dtype, shape))


def matrix_slots(array: str, dtype: np.dtype[Any], width: int, label: str) -> list[Slot]:
    check_width(width, label, "If its events are its columns, add --transpose.")
    return [
        Slot(Column(f"c{index}", dtype.name, kind_of(dtype)), array, position=index)
        for index in range(width)
    ]


def kind_of(dtype: np.dtype[Any]) -> Kind:
    return "number" if dtype.kind in "biuf" else "text" if dtype.kind in "SUOT" else "other"


class SlotTable(Table):
    rows: int

    def __init__(self, label: str, slots: Sequence[Slot], rows: int) -> None:
        self.label, self.rows = label, rows
        self.columns = distinct_columns([slot.column for slot in slots], label)
        self._slots = {alias: slot for slot in slots for alias in slot.column.aliases}
        self._slots |= {slot.column.name: slot for slot in slots}

    def fetch(self, array: str, slots: Sequence[Slot], rows: slice) -> tuple[Cells, int]:
        """Rows of an array, holding at least these slots, and the first position it holds."""
        raise NotImplementedError

    def cells_read(self, array: str, slots: Sequence[Slot]) -> int:
        return len(slots)

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[list[Cells]]:
        parsed = [split_cell(name, self._slots) for name in names]
        wanted = [(self._slots[name], cell) for name, cell in parsed]
        by_array: dict[str, list[Slot]] = {}
        for slot, _ in wanted:
            by_array.setdefault(slot.array, []).append(slot)
        step = batch_rows(sum(self.cells_read(array, slots) for array, slots in by_array.items()))
        stop = self.rows if stop is None else stop
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            blocks = {array: self.fetch(array, slots, rows) for array, slots in by_array.items()}
            yield [_slot_cells(slot, cell, *blocks[slot.array]) for slot, cell in wanted]


def _slot_cells(slot: Slot, cell: tuple[int, ...], block: Cells, first_position: int) -> Cells:
    for field in slot.fields:
        block = block[field]
    if slot.position is not None:
        block = block[:, slot.position - first_position]
    if slot.categories is not None:
        return slot.categories[block]
    if cell and block.dtype == object:
        (element,) = cell
        return np.array([row[element] if len(row) > element else np.nan for row in block], float)
    for element in cell:
        if element >= block.shape[1]:
            return np.full(len(block), np.nan)
        block = block[:, element]
    if slot.column.kind == "text":
        return np.array([text_cell(cell) for cell in block.tolist()], object)
    return block.astype(block.dtype.newbyteorder("="), copy=False)


def text_cell(cell: object) -> str | None:
    return decoded(cell) if isinstance(cell, bytes) else cell if isinstance(cell, str) else None


class MemoryTable(SlotTable):
    """Named arrays. The one named "" is a whole table: a matrix or a structured array."""

    def __init__(self, arrays: Mapping[str, Cells], label: str) -> None:
        self._arrays = arrays
        slots = []
        for name, array in arrays.items():
            if name or array.dtype.names:
                slots += dtype_slots(name, name, array.dtype, array.shape[1:])
            else:
                slots += matrix_slots(name, array.dtype, array.shape[1], label)
        super().__init__(label, slots, len(next(iter(arrays.values()))))

    def fetch(self, array: str, slots: Sequence[Slot], rows: slice) -> tuple[Cells, int]:
        return self._arrays[array][rows], 0


def named_arrays(data: Any, label: str) -> dict[str, Cells]:
    """The arrays of a matrix, a vector, a structured array, a mapping or a data frame."""
    try:
        names = getattr(data, "column_names", getattr(data, "columns", None))
        if isinstance(data, Mapping) or names is not None:
            names = list(data if names is None else names)
            if len(set(map(str, names))) < len(names):
                raise ValueError("several columns have one name")
            arrays = {str(name) or "c0": plain_array(data[name]) for name in names}
        else:
            array = plain_array(data)
            arrays = {"": array[:, None] if array.ndim == 1 and not array.dtype.names else array}
            if arrays[""].ndim != (1 if array.dtype.names else 2):
                raise ValueError(f"its shape is {array.shape}")
        if len({len(array) for array in arrays.values()}) != 1:
            raise ValueError("it has no columns, or columns of different lengths")
    except (TypeError, ValueError) as error:
        raise InputError(f"{label}: is not a table: {error}. Give one row per event.") from None
    return arrays


def plain_array(data: Any) -> Cells:
    if isinstance(data, np.ma.MaskedArray):
        if data.dtype.names:
            raise ValueError("it is a masked structured array; give a mapping of its columns")
        return np.ma.filled(data.astype(float), np.nan)
    array = np.asarray(data)
    if array.dtype == object and not any(isinstance(cell, str | bytes) for cell in array.flat):
        # pandas and Arrow give nullable numbers as objects.
        numbers = [cell if hasattr(cell, "__float__") else np.nan for cell in array.flat]
        if all(np.ndim(cell) == 0 for cell in numbers):
            return np.array(numbers, float).reshape(array.shape)
    return array
