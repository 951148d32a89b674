"""Arrow's types as columns, and its arrays as NumPy's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import types

from nysmmd_cli.tables.table import Cells, Column, Kind, decoded


@dataclass(frozen=True)
class Leaf:
    """A column at the end of a path through structs and lists."""

    column: Column
    route: tuple[str, ...]  # the field names on the way


def leaves(name: str, datatype: pa.DataType) -> Iterator[Leaf]:
    """The leaves of one field, in the order in which Parquet stores them."""

    def descend(route: tuple[str, ...], datatype: pa.DataType, depth: int) -> Iterator[Leaf]:
        datatype = _plain(datatype)
        if types.is_struct(datatype):
            for field in datatype:
                yield from descend((*route, field.name), field.type, depth)
        elif types.is_map(datatype):
            yield from descend((*route, "key"), datatype.key_type, depth + 2)
            yield from descend((*route, "value"), datatype.item_type, depth + 2)
        elif _is_list(datatype):
            yield from descend(route, datatype.value_type, depth + 1)
        else:
            kind = _kind(datatype)
            if depth:
                kind = "list" if (depth, kind) == (1, "number") else "other"
            dotted = ".".join(filter(None, route)) or "c0"
            yield Leaf(Column(dotted, "list of " * depth + str(datatype), kind), route)

    return descend((name,), datatype, 0)


def _plain(datatype: pa.DataType) -> pa.DataType:
    if isinstance(datatype, pa.BaseExtensionType):
        return _plain(datatype.storage_type)
    return _plain(datatype.value_type) if types.is_dictionary(datatype) else datatype


def _is_list(datatype: pa.DataType) -> bool:
    return any(
        test(datatype) for test in (types.is_list, types.is_large_list, types.is_fixed_size_list)
    )


def _kind(datatype: pa.DataType) -> Kind:
    numbers = (types.is_integer, types.is_floating, types.is_boolean, types.is_decimal)
    texts = (types.is_string, types.is_large_string, types.is_string_view, types.is_binary)
    if types.is_null(datatype) or any(test(datatype) for test in numbers):
        return "number"
    return "text" if any(test(datatype) for test in texts) else "other"


def cells(array: pa.Array, fields: tuple[str, ...] = (), element: int | None = None) -> Cells:
    """The values found by following `fields` through structs, and taking `element` of a list."""
    datatype = array.type
    if isinstance(datatype, pa.BaseExtensionType):
        return cells(array.storage, fields, element)
    if types.is_struct(datatype):  # flatten, unlike field, carries the struct's own nulls down
        return cells(array.flatten()[datatype.get_field_index(fields[0])], fields[1:], element)
    if _is_list(datatype):
        assert element is not None
        lengths = np.nan_to_num(cells(array.value_lengths())).astype(np.int64)
        places = np.cumsum(lengths) - lengths + element
        return _pick(cells(array.flatten(), fields), places, lengths > element)
    if types.is_dictionary(datatype):
        codes = cells(array.indices).astype(np.float64)
        return _pick(cells(array.dictionary), np.nan_to_num(codes).astype(int), ~np.isnan(codes))
    if _kind(datatype) == "text":
        return _texts(array)
    return _numbers(array)


def _pick(values: Cells, places: Cells, present: Cells) -> Cells:
    if values.dtype.kind not in "fO":
        values = values.astype(np.float64)
    picked = np.full(len(places), None if values.dtype == object else np.nan, values.dtype)
    picked[present] = values[places[present]]
    return picked


def _texts(array: pa.Array) -> Cells:
    encoded = array.cast(pa.large_binary()).dictionary_encode()
    words = np.array([decoded(word) for word in encoded.dictionary.to_pylist()], object)
    codes = cells(encoded.indices).astype(np.float64)
    return _pick(words, np.nan_to_num(codes).astype(int), ~np.isnan(codes))


def _numbers(array: pa.Array) -> Cells:
    """Straight from the buffers: `to_numpy` would import pandas wherever it is installed."""
    if types.is_decimal(array.type):  # the direct cast is not correctly rounded
        array = array.cast(pa.string()).cast(pa.float64())
    if array.null_count == len(array):
        return np.full(len(array), np.nan)
    validity, data = array.buffers()
    window = slice(array.offset, array.offset + len(array))
    if types.is_boolean(array.type):
        values = _bits(data, window)
    else:
        letter = "f" if types.is_floating(array.type) else str(array.type)[0]
        values = np.frombuffer(data, f"{letter}{array.type.byte_width}", window.stop)[window]
    if not array.null_count:
        return values
    return np.where(_bits(validity, window), values, np.nan)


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
