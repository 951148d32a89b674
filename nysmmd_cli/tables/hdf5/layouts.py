"""The columns of a table in an HDF5 file."""

from dataclasses import dataclass, field, replace

import h5py

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.arrays import Slot, dtype_slots, kind_of, matrix_slots
from nysmmd_cli.tables.hdf5.contents import Outline, contents, group_rows, joined, outline_of
from nysmmd_cli.tables.hdf5.draws import CHAIN, DRAW, Draws, draws_of
from nysmmd_cli.tables.hdf5.file import file_of
from nysmmd_cli.tables.hdf5.lh5 import is_lh5, lh5_members, lh5_rows
from nysmmd_cli.tables.hdf5.names import NameLists, Naming
from nysmmd_cli.tables.hdf5.pandas import is_pandas, pandas_slots
from nysmmd_cli.tables.table import BESIDE_REASON, Column

COORDINATE_REASON = "a coordinate that indexes the rows"
_RENAMED = "_nc4_non_coord_"  # netCDF's prefix for a variable that is named as a dimension is


@dataclass
class Layout:
    rows: int
    slots: list[Slot] = field(default_factory=list)
    reversed: set[str] = field(default_factory=set)  # the arrays whose last axis is the rows
    doubts: list[str] = field(default_factory=list)
    name_lists: set[str] = field(default_factory=set)  # the datasets that gave names
    linked_files: set[str] = field(default_factory=set)  # those that the layout depends on
    ragged: set[str] = field(default_factory=set)  # the arrays that are LH5's vectors of vectors
    coded: list[str] = field(default_factory=list)  # the arrays whose coding may be in doubt
    draws: Draws | None = None  # how the rows lie in the arrays, if they are draws of chains


def layout_of(file: h5py.File, path: str, label: str, transpose: bool, by_draw: bool) -> Layout:
    node = file[path]
    if by_draw and not transpose and (found := _draws_layout(file, joined("", path), label)):
        layout = found
    elif not isinstance(node, h5py.Group):
        layout = _dataset_layout(file, joined("", path), label, transpose)
    elif is_pandas(node):
        slots, rows = pandas_slots(node, path, label)
        layout = Layout(rows, slots)
    elif is_lh5(node):
        layout = _lh5_layout(node, path, label)
    else:
        layout = _group_layout(node, path, label)
    layout.linked_files.add(file_of(node.id))
    return layout


class _Builder:
    """Gathers columns from the datasets of one group."""

    def __init__(
        self, group: h5py.Group, path: str, datasets: dict[str, Outline], rows: int, label: str
    ) -> None:
        self.layout, self.lists = Layout(rows), NameLists(group, datasets, label)
        self._path, self._packed = path, list[str]()
        self.layout.linked_files = {d.linked_file for d in datasets.values() if d.linked_file}

    def array(self, name: str, data: Outline) -> str:
        """Note how the dataset is stored, and give its path."""
        path = joined(self._path, name)
        if data.is_reversed:
            self.layout.reversed.add(path)
        if data.may_be_in_doubt:
            self.layout.coded.append(path)
        if data.is_oddly_packed:
            self._packed.append(name)
        return path

    def naming(self, name: str, data: Outline) -> Naming:
        if kind_of(data.dtype.base) != "number":
            return Naming()
        naming = self.lists.naming(name, data.shape + data.dtype.shape)
        self.layout.doubts += [naming.doubt] if naming.doubt else []
        return naming

    def slots(self, name: str, data: Outline) -> list[Slot]:
        """The dataset as columns that carry its name."""
        path, shape = self.array(name, data), data.shape[1:] + data.dtype.shape
        naming = Naming() if shape in ((), (1,)) else self.naming(name, data)
        if not naming.names:
            slots = dtype_slots(name.removeprefix(_RENAMED), path, data.dtype, data.shape[1:])
            if name.startswith(_RENAMED):
                slots = [_changed(slot, aliases=(name,)) for slot in slots]
            return [
                _changed(s, note=COORDINATE_REASON) if data.role == "index" else s for s in slots
            ]
        rest, kind = shape[: naming.axis] + shape[naming.axis + 1 :], data.dtype.base.name
        slots = []
        for position, part in enumerate(naming.names):
            if rest:
                column = Column(f"{name}.{part}", f"{kind}{list(rest)}", "list", shape=rest)
            else:
                column = Column(f"{name}.{part}", kind, "number", aliases=(f"{name}[{position}]",))
            slots.append(Slot(column, path, position=position, axis=naming.axis))
        return slots

    def finish(self) -> Layout:
        if self._packed:
            self.layout.doubts.append(
                f"the attributes scale_factor and add_offset of {listed(self._packed)} are "
                "applied as netCDF defines them, though the file is not netCDF."
            )
        self.layout.name_lists = {joined(self._path, name) for name in self.lists.used}
        return self.layout


def _changed(slot: Slot, *, note: str | None = None, aliases: tuple[str, ...] = ()) -> Slot:
    column = slot.column
    column = replace(column, note=column.note or note, aliases=column.aliases + aliases)
    return replace(slot, column=column)


def _turned(data: Outline) -> Outline:
    return data if data.is_reversed else replace(data, shape=data.shape[::-1], is_reversed=True)


def _dataset_layout(file: h5py.File, path: str, label: str, transpose: bool) -> Layout:
    data = outline_of(file[path].id)
    if not data.shape or data.role == "dimension":
        what = "is a netCDF dimension, with no values" if data.shape else "has the shape ()"
        raise InputError(f"{label}: {what}. A table has one row per event.")
    if transpose and len(data.shape) > 1:
        data = _turned(data)
    parent, _, name = path.rpartition("/")
    group, rows, shape = file[parent or "/"], data.shape[0], data.shape[1:] + data.dtype.shape
    datasets = contents(group, None)[0] if shape else {}
    builder = _Builder(group, parent, datasets, rows, label)
    if data.dtype.base.names or not shape:
        own = "" if data.dtype.base.names else "c0"
        slots = dtype_slots(own, builder.array(name, data), data.dtype, data.shape[1:])
    elif len(shape) > 1:
        # As with a matrix, a position lets arrays of two names be compared.
        slots = [
            _changed(slot, aliases=("c0" + slot.column.name.removeprefix(name),))
            for slot in builder.slots(name, data)
        ]
    else:
        slots = matrix_slots(builder.array(name, data), data.dtype.base, shape[0], label)
        names = builder.naming(name, data).names
        for position, given in enumerate(names):
            column = slots[position].column
            aliases = () if column.name in names else (column.name,)
            column = replace(column, name=given, aliases=aliases)
            slots[position] = replace(slots[position], column=column)
        mask = datasets.get(f"{name}.mask")
        if mask and mask.dtype == bool:
            mask = _turned(mask) if transpose else mask
            if mask.shape == data.shape:
                array = builder.array(f"{name}.mask", mask)
                flags = [Column(f"{slot.column.name}.mask", "bool", "number") for slot in slots]
                slots += [Slot(flag, array, position=place) for place, flag in enumerate(flags)]
                datasets = {other: d for other, d in datasets.items() if other != f"{name}.mask"}
    taken = {known for slot in slots for known in (slot.column.name, *slot.column.aliases)}
    for other, beside in datasets.items():
        if transpose and beside.shape[1:] and beside.shape[-1] == rows:
            beside = _turned(beside)
        is_data = other != name and other not in builder.lists.used and beside.role != "dimension"
        # An array of the same form is a table of its own, and often the other sample.
        is_twin = beside.shape == data.shape and not data.is_vector and other != f"{name}.mask"
        if is_data and beside.shape[0] == rows and not is_twin:
            for slot in builder.slots(other, beside):
                if slot.column.name in taken:  # the table's own column keeps the name
                    column = replace(slot.column, name="/" + joined(parent, slot.column.name))
                    slot = replace(slot, column=column)
                is_numeric = slot.column.kind in ("number", "list")
                slots.append(_changed(slot, note=BESIDE_REASON) if is_numeric else slot)
    builder.layout.slots = slots
    return builder.finish()


def _draws_layout(file: h5py.File, path: str, label: str) -> Layout | None:
    """Of a group of ArviZ, or of one variable in it."""
    parent, _, only = (path, "", "") if isinstance(file[path], h5py.Group) else path.rpartition("/")
    group = file[parent or "/"]
    if CHAIN not in group or DRAW not in group:
        return None
    datasets, _ = contents(group, label)
    draws = draws_of(group, {name: data.shape for name, data in datasets.items()})
    if draws is None or (only and len(draws.axes.get(only, ())) < 2):
        return None
    builder = _Builder(group, parent, datasets, draws.chains * draws.length, label)
    builder.layout.draws = draws
    for name, axes in draws.axes.items():
        data, is_coordinate = datasets[name], len(axes) == 1
        if data.role == "dimension" or not (is_coordinate or only in ("", name)):
            continue
        for slot in dtype_slots(name, builder.array(name, data), data.dtype, data.shape[2:]):
            note = COORDINATE_REASON if is_coordinate else None
            aliases = ("c0",) if name == only else ()
            column = replace(slot.column, note=note, aliases=aliases, is_parameter=True)
            builder.layout.slots.append(replace(slot, column=column))
    return builder.finish()


def _lh5_layout(group: h5py.Group, path: str, label: str) -> Layout:
    members = lh5_members(group, path, label)
    rows = lh5_rows(members)
    if rows is None:
        reasons = [f"{m.slot.column.name} ({m.slot.column.note})" for m in members]
        raise InputError(f"{label}: has no column that can be read. {listed(reasons, 3)}".strip())
    layout = Layout(rows, linked_files={member.file for member in members})
    left_out = []
    for member in members:
        slot, name = member.slot, member.slot.column.name
        if member.rows not in (rows, None):
            note = f"it has {member.rows:,} rows, where the table has {rows:,}"
            slot = replace(slot, column=Column(name, slot.column.type, "other", note))
            left_out.append(name)
        if member.is_ragged:
            layout.ragged.add(slot.array)
        layout.slots.append(slot)
    if left_out:
        layout.doubts.append(_leaves_out(rows, left_out))
    if unread := [member.slot.column.name for member in members if member.rows is None]:
        layout.doubts.append(f"cannot read {listed(unread)}; `nysmmd inspect` says why.")
    return layout


def _leaves_out(rows: int, names: list[str]) -> str:
    return f"the table is taken to have {rows:,} rows, which leaves out {listed(names)}."


def _group_layout(group: h5py.Group, path: str, label: str) -> Layout:
    datasets, _ = contents(group, label)
    rows = group_rows(datasets)
    if rows is None:
        raise InputError(
            f"{label}: is not a table, for it holds no datasets of a common length. "
            "`nysmmd inspect` lists the file's tables."
        )
    builder = _Builder(group, path, datasets, rows, label)
    layout, others = builder.layout, []
    has_vectors = any(
        d.is_vector and d.has_numbers and d.shape[0] == rows for d in datasets.values()
    )
    for name, data in datasets.items():
        if data.role == "dimension":
            continue
        if data.shape[0] == rows:
            for slot in builder.slots(name, data):
                # A matrix among columns is left out by default, whether or not it has names.
                is_part = f"{name}[{slot.position}]" in slot.column.aliases
                is_beside = has_vectors and is_part
                layout.slots.append(_changed(slot, note=BESIDE_REASON) if is_beside else slot)
            continue
        note = f"it has {data.shape[0]:,} rows, where the table has {rows:,}"
        for slot in dtype_slots(name, joined(path, name), data.dtype, data.shape[1:]):
            layout.slots.append(replace(slot, column=Column(name, slot.column.type, "other", note)))
        # An array with more rows than the table may be the data, and the table only its bins.
        if data.role == "data" and data.shape[0] > (1 if data.is_vector else rows):
            others.append(name)
    if others := [name for name in others if name not in builder.lists.used]:
        layout.doubts.append(_leaves_out(rows, others))
    return builder.finish()
