"""The units in an HDF5 file's attributes."""

from collections.abc import Iterator, Sequence
from functools import cache

import h5py
import numpy as np

from nysmmd_cli.tables.arrays import Slot, text_cell
from nysmmd_cli.tables.hdf5.lh5 import VALUES
from nysmmd_cli.tables.units import UNIT_KEYS, yaml_units


def units_of(file: h5py.File, slots: Sequence[Slot]) -> dict[str, str]:
    @cache
    def stated(array: str) -> dict[str | int, str]:
        try:
            return dict(_stated(file, array))
        except (KeyError, OSError):  # reading reports a broken column, if it is wanted
            return {}

    numeric = (
        (slot, stated(slot.array)) for slot in slots if slot.column.kind in ("number", "list")
    )
    return {slot.column.name: own.get(_part(slot, own), "") for slot, own in numeric}


def _part(slot: Slot, stated: dict[str | int, str]) -> str | int:
    if slot.fields:
        return slot.fields[0]
    return slot.position if slot.position is not None and slot.position in stated else ""


def _stated(file: h5py.File, array: str) -> Iterator[tuple[str | int, str]]:
    """By field or by position; "" is the whole array."""
    node = h5py.h5o.open(file.id, array.encode())
    is_compound = isinstance(node, h5py.h5d.DatasetID) and node.dtype.names
    if not (is_compound or h5py.h5a.get_num_attrs(node)):  # quick, for a group may be very wide
        return
    if isinstance(node, h5py.h5g.GroupID):  # LH5's vector of vectors
        yield from _stated(file, f"{array}/{VALUES}")
    attributes = file[array].attrs
    present = set(attributes)
    fields = node.dtype.names if is_compound else ()
    for key in (key for key in UNIT_KEYS if key in present):
        units = _texts(attributes[key])
        if len(units) == 1:
            yield "", units[0]
        elif not fields:
            yield from enumerate(units)
        elif len(units) == len(fields):
            yield from zip(fields, units, strict=True)
    for place, field in enumerate(fields):  # as ctapipe writes them
        for key in present & {f"{field}_UNIT", f"CTAFIELD_{place}_UNIT"}:
            yield field, "".join(_texts(attributes[key]))
    if fields and isinstance(notes := file.get(f"{array}.__table_column_meta__"), h5py.Dataset):
        yield from yaml_units("\n".join(_texts(notes[()]))).items()


def _texts(value: object) -> list[str]:
    return [text_cell(cell) or "" for cell in np.ravel(np.asarray(value)).tolist()]
