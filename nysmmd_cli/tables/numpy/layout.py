"""Find the tables among the arrays of an .npz file, and the columns of each."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import listed, nearest
from nysmmd_cli.tables.arrays import Slot, dtype_slots, kind_of, matrix_slots, text_cell
from nysmmd_cli.tables.numpy.arrays import Stored
from nysmmd_cli.tables.table import BESIDE_REASON, Column

COLUMNS = "/"  # the table in which each array is a column
_PICKLED = "it holds Python objects, which are never unpickled"
_LIKE_NAMES = re.compile(r"name|col|feature|field|var|key|header", re.IGNORECASE)

Arrays = dict[str, Stored]
Loader = Callable[[Stored], Cells]


@dataclass
class Layout:
    arrays: Arrays
    rows: int
    slots: list[Slot] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    neighbours: list[str] = field(default_factory=list)


def _has_numbers(array: Stored) -> bool:
    is_numeric = bool(array.dtype.names) or kind_of(array.dtype) == "number"
    return is_numeric and bool(array.shape) and not array.dtype.hasobject


def _by_length(arrays: Arrays) -> dict[int, list[str]]:
    groups: dict[int, list[str]] = {}
    for name, array in arrays.items():
        if _has_numbers(array):
            groups.setdefault(array.shape[0], []).append(name)
    return groups


def _whole_tables(arrays: Arrays, group: list[str]) -> list[str]:
    """Narrow matrices among many columns are lists; a wide one beside its labels is a table."""
    records = [name for name in group if arrays[name].dtype.names]
    shapes = {name: arrays[name].shape[1:] for name in group if name not in records}
    vectors = sum(shape in ((), (1,)) for shape in shapes.values())
    widths = {name: shape[0] for name, shape in shapes.items() if len(shape) == 1 and shape[0] > 1}
    return [*records, *(widths if max(widths.values(), default=0) > vectors else ())]


def _columns_length(arrays: Arrays) -> int | None:
    groups = _by_length(arrays)
    loose = [n for n, group in groups.items() if len(group) > 1 > len(_whole_tables(arrays, group))]
    return max(loose or groups, key=lambda n: n * len(groups[n]), default=None)


def find_tables(arrays: Arrays) -> list[str]:
    groups, main = _by_length(arrays), _columns_length(arrays)
    tables = []
    for length, group in groups.items():
        if whole := _whole_tables(arrays, group):
            tables += whole
        elif 10 * length > max(groups) or not max(groups):  # far shorter ones are bins or settings
            tables += [COLUMNS] if length == main and len(group) > 1 else group
    return tables


def layout_of(arrays: Arrays, name: str, label: str, transpose: bool, load: Loader) -> Layout:
    tables = find_tables(arrays)
    if name == COLUMNS and (rows := _columns_length(arrays)) is not None:
        layout = Layout(arrays, rows)
        layout.slots = [slot for other in arrays for slot in _column_slots(layout, other)]
    elif name in arrays:
        layout = _array_layout(arrays, name, label, transpose, load, tables)
    else:
        raise InputError(f"{label}: no such table. {nearest(name, [*arrays, COLUMNS])}")
    groups = _by_length(layout.arrays)
    used = {slot.array for slot in layout.slots}
    layout.neighbours = [other for other in groups.get(layout.rows, ()) if other not in used]
    others = [other for n, group in groups.items() if 1 < n != layout.rows for other in group]
    if others and tables == [name]:
        layout.doubts.append(
            f"the table is taken to have {layout.rows:,} rows, which leaves out {listed(others)}."
        )
    for column in (slot.column for slot in layout.slots if not slot.column.note):
        if column.shape and (lists := _name_lists(layout, column.shape)):
            layout.doubts.append(
                f"the cells of {column.name} are matched by position, not by {listed(lists)}."
            )
    return layout


def _column_slots(layout: Layout, name: str) -> list[Slot]:
    array = layout.arrays[name]
    if array.shape[:1] != (layout.rows,):
        return []
    if array.dtype.hasobject:
        return [Slot(Column(name, "object", "other", _PICKLED), name)]
    return dtype_slots(name, name, array.dtype, array.shape[1:])


def _array_layout(
    arrays: Arrays, name: str, label: str, transpose: bool, load: Loader, tables: list[str]
) -> Layout:
    array = arrays[name]
    if array.dtype.hasobject:
        raise InputError(f"{label}: {_PICKLED}. Save it with a dtype of numbers or strings.")
    if not array.shape:
        raise InputError(f"{label}: is a single value. A table has one row per event.")
    is_matrix = len(array.shape) == 2 and not array.dtype.names
    if transpose and is_matrix:
        array = array.transposed()
    layout = Layout(arrays | {name: array}, array.shape[0])
    if is_matrix:
        layout.slots = _named(layout, matrix_slots(name, array.dtype, array.shape[1], label), load)
    elif array.dtype.names:
        layout.slots = dtype_slots("", name, array.dtype, array.shape[1:])
    else:  # called c0, so that two arrays of one file can be compared
        (slot,) = dtype_slots("c0", name, array.dtype, array.shape[1:])
        layout.slots = [_with(slot, aliases=(name,) if name else ())]
        return layout
    taken = {n for slot in layout.slots for n in (slot.column.name, *slot.column.aliases)}
    for other in arrays:
        if other != name and other not in tables:
            for slot in _column_slots(layout, other):
                if slot.column.name in taken:
                    slot = _with(slot, name=f"/{slot.column.name}")
                is_testable = slot.column.kind in ("number", "list")
                layout.slots.append(_with(slot, note=BESIDE_REASON) if is_testable else slot)
    return layout


def _with(slot: Slot, **changes: object) -> Slot:
    return replace(slot, column=replace(slot.column, **changes))  # type: ignore[arg-type]


def _name_lists(layout: Layout, sizes: tuple[int, ...]) -> list[str]:
    """The arrays of text that are as long as one of these axes, and are no column."""
    return [
        name
        for name, array in layout.arrays.items()
        if array.dtype.kind in "SUO"
        and array.shape
        and max(array.shape) == math.prod(array.shape) in sizes
        and (array.shape[0] != layout.rows or _LIKE_NAMES.search(name))
    ]


def _named(layout: Layout, slots: list[Slot], load: Loader) -> list[Slot]:
    """A matrix's columns, under the names that lie beside it."""
    lists = _name_lists(layout, (len(slots),))
    if not lists:
        return slots
    matrix = slots[0].array.lower()
    lists = [name for name in lists if "unit" not in name.lower()]
    lists = [name for name in lists if _LIKE_NAMES.search(name)] or lists
    lists = [name for name in lists if name.lower().startswith(matrix)] or lists
    if not lists:
        return slots
    if len(lists) > 1:
        why = "several lists could name them"
    elif layout.arrays[lists[0]].dtype.hasobject:
        why = "the names are pickled; save them with dtype=str"
    else:
        cells = load(layout.arrays[lists[0]]).ravel().tolist()
        names = [(text_cell(cell) or "").strip() for cell in cells]
        if all(names) and len(set(names)) == len(names):
            return [
                _with(slot, name=name, aliases=() if name == f"c{place}" else (f"c{place}",))
                for place, (slot, name) in enumerate(zip(slots, names, strict=True))
            ]
        why = "some names are blank or repeated"
    layout.doubts.append(f"the columns are matched by position, not by {listed(lists)}: {why}.")
    return slots
