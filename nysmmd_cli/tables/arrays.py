"""Columns held in anything that slices as a NumPy array does: arrays in memory, and HDF5."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import FLOAT_LIMIT, STORED_LIMIT, WIDE, Cells, float_type
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.durations import duration_unit, seconds
from nysmmd_cli.tables.table import (
    DURATION_REASON,
    Batch,
    Column,
    Kind,
    Table,
    batch_rows,
    check_width,
    decoded,
    distinct_columns,
    split_cell,
)

BATCH_BYTES = 2**24
_ANNOUNCED_BATCHES = 32
_LISTS = np.dtype(object, metadata={"vlen": np.dtype(float)})  # as h5py marks them
_FLAG_LISTS = np.dtype(object, metadata={"vlen": np.dtype(bool)})

Index = tuple[int, ...]
Box = tuple[slice, ...]  # a range on each of a row's leading axes


@record
class Slot:
    """Where a column's cells are: in which array, under which fields, and at which position."""

    column: Column
    array: str
    fields: tuple[str, ...] = ()
    position: int | None = None
    categories: Cells | None = None  # the cells are codes into these, and -1 is missing
    axis: int = 0  # the axis of a row that the position is on
    missing: str | None = None  # the text that stands for a missing one

    def index(self, cell: Index) -> Index:
        """Where in a row of the array a cell of this column is."""
        if self.position is None:
            return cell
        return (*cell[: self.axis], self.position, *cell[self.axis :])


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
            yield Slot(plain_column(dotted, dtype.name, kind), array, fields, 0 if shape else None)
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


def plain_column(name: str, type_name: str, kind: Kind) -> Column:
    if duration_unit(type_name):
        return Column(name, type_name, "number", DURATION_REASON)
    return Column(name, "text" if kind == "text" else type_name, kind)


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
        """How many cells of each row `fetch` holds in memory."""
        return sum(math.prod(slot.column.shape) for slot in slots)

    def fetch_box(
        self, array: str, slots: Sequence[Slot], rows: slice, box: Box
    ) -> tuple[Cells, Index]:
        """As `fetch`, for readers that can skip what is outside the box; gives the first index."""
        block, first = self.fetch(array, slots, rows)
        return block, (first,)

    def row_bytes(self, array: str, slots: Sequence[Slot], box: Box) -> int:
        return 8 * self.cells_read(array, slots)

    def expect(self, boxes: Mapping[str, Box], start: int, stop: int) -> None:
        """These rows of these arrays are about to be fetched."""

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        requests: dict[str, _Request] = {}
        for place, name in enumerate(names):
            base, cell = split_cell(name, self._slots)
            slot = self._slots[base]
            if slot.array not in requests:
                requests[slot.array] = _Request()
            requests[slot.array].add(place, slot, cell)
        parts = [(array, r, list(r.slots.values()), r.box()) for array, r in requests.items()]
        size = sum(self.row_bytes(array, slots, box) for array, _, slots, box in parts)
        step = min(batch_rows(len(names)), max(BATCH_BYTES // max(size, 1), 1))
        stop = self.rows if stop is None else stop
        for first in range(start, stop, step):
            if (first - start) % (_ANNOUNCED_BATCHES * step) == 0:
                boxes = {array: box for array, _, _, box in parts}
                self.expect(boxes, first, min(first + _ANNOUNCED_BATCHES * step, stop))
            rows = slice(first, min(first + step, stop))
            found: dict[int, Cells | Lists] = {}
            for array, request, slots, box in parts:
                found.update(request.pick(*self.fetch_box(array, slots, rows, box)))
            yield [found[place] for place in range(len(names))]


class _Request:
    """The cells wanted of one array, each with its place in a batch."""

    def __init__(self) -> None:
        self.slots: dict[str, Slot] = {}
        self._single: list[tuple[int, Slot, Index]] = []
        self._numbers: dict[tuple[str, ...], dict[int, Index]] = {}  # by field
        self._axes: dict[tuple[str, ...], Cells] = {}
        self._absent: list[int] = []

    def add(self, place: int, slot: Slot, cell: Index) -> None:
        self.slots[slot.column.name] = slot
        shape, index = slot.column.shape, slot.index(cell)
        is_number = slot.column.kind == "number" and slot.categories is None
        is_number &= duration_unit(slot.column.type) is None
        if any(element >= size for element, size in zip(cell, shape, strict=False)):
            self._absent.append(place)
        elif index and len(cell) == len(shape) and (shape or is_number):
            self._numbers.setdefault(slot.fields, {})[place] = index
        else:
            self._single.append((place, slot, cell))

    def box(self) -> Box:
        indices = [index for wanted in self._numbers.values() for index in wanted.values()]
        indices += [() if slot.column.shape else slot.index(()) for _, slot, _ in self._single]
        return tuple(slice(min(axis), max(axis) + 1) for axis in zip(*indices, strict=False))

    def pick(self, block: Cells, origin: Index) -> Iterator[tuple[int, Cells | Lists]]:
        for place in self._absent:
            yield place, np.full(len(block), np.nan)
        for place, slot, cell in self._single:
            yield place, _slot_cells(slot, cell, _field(block, slot.fields), origin)
        for fields, wanted in self._numbers.items():
            # One gather serves thousands of cells, and what it gives does not hold on to the block.
            if fields not in self._axes:
                self._axes[fields] = np.array(list(wanted.values())).T
            firsts = (*origin, *[0] * len(self._axes[fields]))
            axes = (axis - first for axis, first in zip(self._axes[fields], firsts, strict=False))
            cells = np.moveaxis(_field(block, fields), 0, -1)[tuple(axes)]
            yield from zip(wanted, _native(cells), strict=True)


def _field(block: Cells, fields: tuple[str, ...]) -> Cells:
    for field in fields:
        block = block[field]
    return block


def _native(block: Cells) -> Cells:
    return block.astype(block.dtype.newbyteorder("="), copy=False)


def _slot_cells(slot: Slot, cell: Index, block: Cells, origin: Index) -> Cells | Lists:
    if slot.position is not None:
        first = origin[slot.axis] if slot.axis < len(origin) else 0
        block = np.moveaxis(block, slot.axis + 1, 0)[slot.position - first]
    if slot.categories is not None:
        return slot.categories[block]
    if unit := duration_unit(slot.column.type):
        return seconds(block.astype(np.int64), unit)
    if cell and block.dtype == object:
        (element,) = cell
        picked = [np.nan if row is None or len(row) <= element else row[element] for row in block]
        return _floats(picked)
    if slot.column.kind == "list" and block.dtype == object:
        return Lists.of_rows(list(block))
    if slot.column.kind == "text":
        texts = map(text_cell, block.tolist())
        return np.array([None if text == slot.missing else text for text in texts], object)
    for element in cell:
        block = block[:, element]
    return _native(block)


def _floats(numbers: Sequence[Any]) -> Cells:
    """Wide ones, if there are integers among them that a float64 would blur."""
    rounded = np.array(numbers, float)
    long = np.flatnonzero((np.abs(rounded) >= FLOAT_LIMIT) & (np.abs(rounded) <= STORED_LIMIT))
    if len(long) and all(
        isinstance(numbers[i], int | np.integer | np.longdouble) for i in long.tolist()
    ):
        return np.array(numbers, WIDE)
    return rounded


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
            if "vlen" in (array.dtype.metadata or {}):
                raise ValueError("its rows are lists, and not of one length")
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
        return np.ma.filled(data.astype(float_type(data.compressed())), np.nan)
    if isinstance(data, list | tuple) and _are_lists(data, ragged=True):
        return _list_column(data)
    array = np.asarray(data)
    if array.dtype == np.float64 and array.ndim == 1 and (np.abs(array) >= FLOAT_LIMIT).any():
        # Integers with gaps, or of both signs and 64 bits, have just been rounded.
        array = _unrounded(data, array)
    if array.dtype == object and array.ndim == 1 and _are_lists(array, ragged=False):
        return _list_column(array)
    if array.dtype == object and not any(isinstance(cell, str | bytes) for cell in array.flat):
        # pandas and Arrow give nullable numbers as objects.
        numbers = [cell if hasattr(cell, "__float__") else np.nan for cell in array.flat]
        if all(np.ndim(cell) == 0 for cell in numbers):
            return _floats(numbers).reshape(array.shape)
    return array


def _unrounded(data: Any, rounded: Cells) -> Cells:
    if isinstance(data, list | tuple):
        return np.array(data, object)
    stored = str(getattr(data, "dtype", getattr(data, "type", ""))).lower()
    if "int64" not in stored:
        return rounded
    return np.array(data.to_pylist() if hasattr(data, "to_pylist") else data.to_list(), object)


def _are_lists(rows: Any, *, ragged: bool) -> bool:
    """Whether each row is None or a flat list of numbers, and if `ragged`, not all of one size."""
    sizes: set[int | None] = set()
    for row in rows:
        if not isinstance(row, list | tuple | np.ndarray | None):
            return False
        sizes.add(None if row is None else np.size(row))
    if sizes <= {None} or (ragged and len(sizes) == 1):
        return False
    arrays = (plain_array(row) for row in rows if row is not None)
    return all(array.ndim == 1 and array.dtype.kind in "biuf" for array in arrays)


def _list_column(rows: Any) -> Cells:
    cells = (cell for row in rows if row is not None for cell in row if cell is not None)
    first = next(cells, None)
    are_flags = all(isinstance(cell, bool | np.bool_) for cell in chain([first], cells))
    column = np.empty(len(rows), _FLAG_LISTS if are_flags else _LISTS)
    for place, row in enumerate(rows):
        column[place] = None if row is None else plain_array(row)
    return column
