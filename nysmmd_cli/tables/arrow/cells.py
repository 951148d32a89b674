"""Arrow's types as columns, and its arrays as NumPy's."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import types

from nysmmd_cli.columns.cells import FLOAT_LIMIT, HAS_WIDE, STORED_LIMIT, WIDE, Cells
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.durations import seconds
from nysmmd_cli.tables.masks import blanked
from nysmmd_cli.tables.table import DURATION_REASON, Batch, Column, Kind, batch_rows, decoded

Cell = tuple[int, ...]
Axes = tuple[tuple[int, int], ...]  # the size and stride of each axis that one level of lists holds


@record
class Leaf:
    """A column at the end of a path through structs and lists."""

    column: Column
    route: tuple[str, ...]  # the field names on the way
    levels: tuple[Axes, ...] = ()  # of an array of fixed shape

    def elements(self, cell: Cell) -> Cell:
        """Which element to take of each list on the way to a cell."""
        if len(cell) == len(self.levels) or not self.levels:
            return cell
        indices = iter(cell)
        return tuple(
            # An index beyond its axis must not run over into the next row of a tensor.
            sum(i * step if (i := next(indices)) < size else 2**40 for size, step in axes)
            for axes in self.levels
        )


def leaves(name: str, datatype: pa.DataType) -> Iterator[Leaf]:
    """The leaves of one field, in the order in which Parquet stores them."""

    def descend(route: tuple[str, ...], stored: Any, levels: tuple[Axes, ...]) -> Iterator[Leaf]:
        datatype = _plain(stored)
        if types.is_struct(datatype):
            for field in datatype:
                yield from descend((*route, field.name), field.type, levels)
        elif types.is_map(datatype):
            yield from descend((*route, "key"), datatype.key_type, (*levels, (), ()))
            yield from descend((*route, "value"), datatype.item_type, (*levels, (), ()))
        elif _is_list(datatype):
            yield from descend(route, datatype.value_type, (*levels, _axes(stored)))
        else:
            yield _leaf(route, datatype, levels)

    return descend((name,), datatype, ())


def _leaf(route: tuple[str, ...], datatype: pa.DataType, levels: tuple[Axes, ...]) -> Leaf:
    name, kind = ".".join(filter(None, route)) or "c0", _kind(datatype)
    shape = tuple(size for axes in levels for size, _ in axes)
    if levels and all(levels) and all(shape) and kind == "number":
        is_flat = len(levels) == 1 < len(shape)
        column = Column(name, f"{datatype}{list(shape)}", "list", shape=shape, is_flat=is_flat)
        return Leaf(column, route, levels)
    if types.is_duration(datatype) and not levels:
        return Leaf(Column(name, str(datatype), "number", DURATION_REASON), route)
    if levels:
        kind = "list" if (len(levels), kind) == (1, "number") else "other"
    return Leaf(Column(name, "list of " * len(levels) + str(datatype), kind), route)


def _axes(stored: pa.DataType) -> Axes:
    """A list whose length varies has no axes."""
    if isinstance(stored, pa.FixedShapeTensorType) and (shape := stored.shape):
        order = stored.permutation or range(len(shape))
        return tuple((shape[axis], math.prod(shape[axis + 1 :])) for axis in order)
    datatype = _plain(stored)
    return ((datatype.list_size, 1),) if types.is_fixed_size_list(datatype) else ()


_PLAIN = {
    pa.from_numpy_dtype(dtype).id: dtype
    for dtype in map(np.dtype, ["f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"])
}


def _plain(datatype: pa.DataType) -> pa.DataType:
    if isinstance(datatype, pa.BaseExtensionType):
        return _plain(datatype.storage_type)
    is_coded = types.is_dictionary(datatype) or types.is_run_end_encoded(datatype)
    return _plain(datatype.value_type) if is_coded else datatype


def _is_list(datatype: pa.DataType) -> bool:
    lists = (types.is_list, types.is_large_list, types.is_fixed_size_list)
    return any(test(datatype) for test in (*lists, types.is_list_view, types.is_large_list_view))


def _kind(datatype: pa.DataType) -> Kind:
    numbers = (types.is_integer, types.is_floating, types.is_boolean, types.is_decimal)
    texts = (types.is_string, types.is_large_string, types.is_string_view)
    binaries = (types.is_binary, types.is_large_binary, types.is_binary_view)
    if types.is_null(datatype) or any(test(datatype) for test in numbers):
        return "number"
    return "text" if any(test(datatype) for test in (*texts, *binaries)) else "other"


class Picker:
    """Takes the wanted cells from batches, unpacking each leaf once however many cells it gives."""

    def __init__(self, wanted: Sequence[tuple[Leaf, Cell]]) -> None:
        self._wanted = [(leaf.route, leaf.elements(cell)) for leaf, cell in wanted]
        self._shapes = {leaf.route: leaf.column.shape for leaf, _ in wanted}
        self.fields = list(dict.fromkeys(route[0] for route in self._shapes))
        width = max(sum(map(math.prod, self._shapes.values())), len(wanted), 1)
        self.batch_rows = max(min(batch_rows(width), 2**22 // width), 1)

    def pick(self, field: Callable[[str], pa.Array]) -> Batch:
        arrays = {name: field(name) for name in self.fields}
        if all(array.type.id in _PLAIN and not array.null_count for array in arrays.values()):
            return [_values(arrays[route[0]]) for route, _ in self._wanted]  # the usual table
        unpacked = {route: _Unpacked(arrays[route[0]], route[1:]) for route in self._shapes}
        return [unpacked[route].take(elements) for route, elements in self._wanted]


class _Unpacked:
    """The values found by following fields through structs, and the lists that hold them."""

    def __init__(self, array: pa.Array, fields: tuple[str, ...]) -> None:
        self._rows = len(array)
        self._lengths: list[Cells] = []
        self._absent = np.zeros(len(array), bool)
        while True:
            if isinstance(array.type, pa.BaseExtensionType):
                array = array.storage
            elif types.is_run_end_encoded(array.type):
                from pyarrow.compute import run_end_decode

                array = run_end_decode(array)
            elif types.is_struct(array.type):  # flatten, unlike field, carries its nulls down
                array, fields = array.flatten()[array.type.get_field_index(fields[0])], fields[1:]
            elif _is_list(array.type):
                sizes = cells(array.value_lengths())
                self._absent = np.isnan(sizes)
                self._lengths.append(np.nan_to_num(sizes).astype(np.int64))
                array = array.flatten()
            else:
                break
        self._values = cells(array)
        self._block = None
        if all(len(lengths) and (lengths == lengths[0]).all() for lengths in self._lengths):
            self._block = self._values.reshape(self._rows, *(n[0] for n in self._lengths))

    @cached_property
    def _starts(self) -> list[Cells]:
        return [np.cumsum(lengths) - lengths for lengths in self._lengths]

    def take(self, elements: Cell) -> Cells | Lists:
        if self._lengths and not elements:
            (lengths,) = self._lengths
            return Lists(self._values, lengths, self._absent)
        if self._block is not None:
            if all(i < size for i, size in zip(elements, self._block.shape[1:], strict=True)):
                index: tuple[Any, ...] = (slice(None), *elements)
                return self._block[index]
            return np.full(self._rows, np.nan)
        places, present = np.arange(self._rows), np.ones(self._rows, bool)
        for element, lengths, starts in zip(elements, self._lengths, self._starts, strict=True):
            present[present] = lengths[places[present]] > element
            places[present] = starts[places[present]] + element
        return _pick(self._values, places, present)


def cells(array: pa.Array) -> Cells:
    """The values of an array of numbers or text."""
    if isinstance(array.type, pa.BaseExtensionType):
        return cells(array.storage)
    if types.is_dictionary(array.type):
        codes = cells(array.indices).astype(np.float64)
        return _pick(cells(array.dictionary), np.nan_to_num(codes).astype(int), ~np.isnan(codes))
    if types.is_duration(array.type):
        return seconds(_numbers(array.view(pa.int64())).astype(float), array.type.unit)
    return _texts(array) if _kind(array.type) == "text" else _numbers(array)


def _pick(values: Cells, places: Cells, present: Cells) -> Cells:
    picked = np.zeros(len(places), values.dtype)
    picked[present] = values[places[present]]
    return blanked(picked, ~present)


def _texts(array: pa.Array) -> Cells:
    try:
        encoded = array.cast(pa.large_binary()).dictionary_encode()
    except pa.ArrowNotImplementedError:  # pyarrow 17 cannot cast the views that Polars writes
        as_bytes = array.view(pa.binary_view()).to_pylist()
        encoded = pa.array(as_bytes, pa.large_binary()).dictionary_encode()
    words = np.array([decoded(word) for word in encoded.dictionary.to_pylist()], object)
    codes = cells(encoded.indices).astype(np.float64)
    return _pick(words, np.nan_to_num(codes).astype(int), ~np.isnan(codes))


def _numbers(array: pa.Array) -> Cells:
    """Straight from the buffers: `to_numpy` would import pandas wherever it is installed."""
    if types.is_decimal(array.type):  # the direct cast is not correctly rounded
        written = array.cast(pa.string())
        return with_every_digit(_numbers(written.cast(pa.float64())), lambda: written)
    if array.null_count == len(array):
        return np.full(len(array), np.nan)
    validity, data = array.buffers()
    window = slice(array.offset, array.offset + len(array))
    values = _bits(data, window) if types.is_boolean(array.type) else _values(array)
    if not array.null_count:
        return values
    return blanked(values, ~_bits(validity, window))


def with_every_digit(rounded: Cells, written: Callable[[], pa.Array]) -> Cells:
    """Numbers parsed from text, with the integers that a float blurs parsed again."""
    sizes = np.abs(rounded)
    if not (is_long := (sizes >= FLOAT_LIMIT) & (sizes <= STORED_LIMIT)).any():
        return rounded
    import pyarrow.compute as pc

    words = written().take(to_arrow(np.flatnonzero(is_long))).cast(pa.string())
    try:
        digits = _values(pc.utf8_trim(words, ' \t"\xa0+-−').cast(pa.uint64()))
    except pa.ArrowInvalid:  # such as 1e17, which was a float when it was written
        return rounded
    is_negative = rounded[is_long] < 0
    dtype: np.dtype[Any] = WIDE if HAS_WIDE else np.dtype(np.float64)
    if (rounded == np.floor(rounded)).all() and sizes.max() <= STORED_LIMIT:
        if digits.max() < 2**63:
            dtype = np.dtype(np.int64)
        elif rounded.min() >= 0:
            dtype = np.dtype(np.uint64)
    exact, long = np.where(is_long, 0, rounded).astype(dtype), digits.astype(dtype)
    exact[is_long] = np.negative(long, out=long, where=is_negative)
    return exact


def _values(array: pa.Array) -> Cells:
    dtype = _PLAIN[array.type.id]
    if not len(array):  # it may have no buffer
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def _bits(buffer: pa.Buffer, window: slice) -> Cells:
    packed = np.frombuffer(buffer, np.uint8)
    return np.unpackbits(packed, count=window.stop, bitorder="little")[window].view(bool)


def to_arrow(values: Cells) -> pa.Array:
    if values.dtype == object:
        return pa.array(values, pa.string())
    if values.dtype == bool:
        values = values.view(np.uint8)
    data = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, data])
