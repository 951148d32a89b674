"""LEGEND's LH5, in which the attribute `datatype` says what a group or a dataset stands for.

See the HDF5 section of https://legend-exp.github.io/legend-data-format-specs/.
"""

import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import h5py
import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.arrays import Slot, dtype_slots, kind_of
from nysmmd_cli.tables.hdf5.file import dangling, file_of, text_attribute
from nysmmd_cli.tables.hdf5.stored import Stored, split_lists
from nysmmd_cli.tables.table import Column

# The two datasets of a vector of vectors: where each row's list ends, and all lists in one.
ENDS, VALUES = "cumulative_length", "flattened_data"

_VECTORS = "array<1>{array<"
_MEMBERS = re.compile(r"(table|struct)\{(.*)\}", re.DOTALL)
_HAS_ROWS = re.compile(r"table\{|view\{|array<1>\{(encoded_)?array<|array_of_encoded_")
_DEEPEST = 16


@record
class Member:
    slot: Slot
    rows: int | None  # None if it is not read
    file: str
    is_ragged: bool = False  # the slot's array is then a group, with ENDS and VALUES

    @property
    def datasets(self) -> list[str]:
        if self.rows is None:
            return []
        array = self.slot.array
        return [f"{array}/{ENDS}", f"{array}/{VALUES}"] if self.is_ragged else [array]


def is_lh5(group: h5py.Group) -> bool:
    """Whether the group is one table or one column, whose parts mean nothing by themselves."""
    return bool(_HAS_ROWS.match(text_attribute(group, "datatype")))


def lh5_members(group: h5py.Group, path: str, label: str) -> list[Member]:
    """The columns. Those of a table within the table have names such as `waveform.t0`."""
    path = path.strip("/")
    is_table = _MEMBERS.fullmatch(text_attribute(group, "datatype"))
    return list(_members(group, path, () if is_table else (posixpath.basename(path),), label))


def lh5_rows(members: list[Member]) -> int | None:
    lengths = Counter(member.rows for member in members if member.rows is not None)
    return max(lengths, key=lengths.__getitem__, default=None)


def _members(
    node: h5py.HLObject, path: str, names: tuple[str, ...], label: str
) -> Iterator[Member]:
    datatype, name, file = text_attribute(node, "datatype"), ".".join(names), file_of(node.id)
    if isinstance(node, h5py.Dataset) and node.shape:
        dtype = _value_type(node, datatype)
        for slot in dtype_slots(name, path, dtype, node.shape[1:]):
            yield Member(slot, node.shape[0], file)
    elif isinstance(node, h5py.Group) and (table := _MEMBERS.fullmatch(datatype)):
        if len(names) == _DEEPEST:
            raise InputError(f"{label}: the table {names[0]} holds itself. Write it again.")
        for part in filter(None, table[2].split(",")):
            child = _child(node, part, label)
            yield from _members(child, posixpath.join(path, part), (*names, part), label)
    elif why := _why_unread(node, datatype, label):
        yield Member(Slot(Column(name, datatype or "unknown", "other", why), path), None, file)
    else:
        dtype = _value_type(node[VALUES], datatype)
        column = Column(name, f"list of {dtype.name}", "list")
        if kind_of(dtype) != "number":
            column = replace(column, kind="other")
        yield Member(Slot(column, path), len(node[ENDS]), file, is_ragged=True)


def _child(group: h5py.Group, name: str, label: str) -> h5py.HLObject:
    if (child := group.get(name)) is not None:
        return child
    if name in group:
        raise dangling(group, name, label)
    raise InputError(f"{label}: the LH5 group {group.name} lacks its {name}. Write it again.")


def _value_type(dataset: h5py.Dataset, datatype: str) -> np.dtype[np.generic]:
    """Booleans are stored as bytes."""
    is_flag = "{bool}" in datatype and dataset.dtype.kind in "iu"
    return np.dtype(bool) if is_flag else dataset.dtype


def _why_unread(node: h5py.HLObject, datatype: str, label: str) -> str | None:
    """None for a vector of vectors that holds one plain list in each row."""
    if not isinstance(node, h5py.Group):
        return "one value, not one for each row"
    if "encoded" in datatype:
        return "an encoded LH5 array; decode it with lh5.read, and write it without a codec"
    if datatype.startswith("view{"):
        return "an LH5 view; read it with lh5.read, and write the rows themselves"
    if not datatype.startswith(_VECTORS):
        return "an LH5 type that is not read"
    ends, values = _child(node, ENDS, label), _child(node, VALUES, label)
    if not isinstance(values, h5py.Dataset) or values.ndim != 1:
        return "an LH5 list of lists; write it with one list in each row"
    if not isinstance(ends, h5py.Dataset) or ends.ndim != 1 or ends.dtype.kind not in "iu":
        return f"its {ENDS} is no vector of integers"
    return None


def read_lists(ends: Stored, values: Stored, rows: slice, where: str) -> Cells:
    """A list for each of these rows of a vector of vectors."""
    bounds = ends.read((slice(max(rows.start - 1, 0), rows.stop),)).astype(np.int64)
    if rows.start == 0:
        bounds = np.insert(bounds, 0, 0)
    if bounds[0] < 0 or bounds[-1] > values.shape[0] or (np.diff(bounds) < 0).any():
        raise InputError(f"{where} has a {ENDS} that does not fit its {VALUES}. Write it again.")
    return split_lists(values.read((slice(int(bounds[0]), int(bounds[-1])),)), np.diff(bounds))
