"""Find the tables in an HDF5 file, and the columns in a table."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import h5py
import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.arrays import Slot, dtype_slots, kind_of, matrix_slots
from nysmmd_cli.tables.hdf5.file import dangling
from nysmmd_cli.tables.hdf5.pandas import is_pandas, pandas_slots
from nysmmd_cli.tables.table import Column
from nysmmd_cli.wording import listed


@dataclass(frozen=True)
class Layout:
    slots: list[Slot]
    rows: int
    transposed: bool = False
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Outline:
    """What a layout needs of a dataset, asked for once: h5py is slow to answer."""

    shape: tuple[int, ...]  # MATLAB stores columns first, so its axes are reversed here
    dtype: np.dtype[Any]
    is_matlab: bool

    @classmethod
    def of(cls, dataset: h5py.h5d.DatasetID) -> Self:
        shape = dataset.shape or ()
        is_matlab = len(shape) == 2 and h5py.h5a.exists(dataset, b"MATLAB_class")
        return cls(shape[::-1] if is_matlab else shape, dataset.dtype, is_matlab)

    @property
    def is_vector(self) -> bool:
        return self.shape[1:] in ((), (1,))


def _contents(group: h5py.Group, label: str) -> tuple[dict[str, _Outline], list[str]]:
    """The datasets that are not scalars, and the names of the groups, following links."""
    datasets, groups = {}, []
    for name in group:
        try:
            member = h5py.h5o.open(group.id, name.encode() if isinstance(name, str) else name)
        except KeyError:
            raise dangling(group, name, label) from None
        if isinstance(member, h5py.h5g.GroupID):
            groups.append(name)
        elif isinstance(member, h5py.h5d.DatasetID) and member.rank:
            datasets[name] = _Outline.of(member)
    return datasets, groups


def find_tables(file: h5py.File, label: str) -> list[str]:
    seen = set()

    def visit(group: h5py.Group, path: str) -> Iterator[str]:
        if group.id in seen:  # links can form a cycle
            return
        seen.add(group.id)
        if is_pandas(group):
            yield path or "/"
            return
        datasets, groups = _contents(group, label)
        for name in groups:
            if not name.startswith(("#", "_i_")):
                yield from visit(group[name], f"{path}/{name}".lstrip("/"))
        for name in _tables_among(datasets):
            yield f"{path}/{name}".strip("/") or "/"

    return sorted(visit(file, ""))


def _tables_among(datasets: dict[str, _Outline]) -> list[str]:
    """The datasets of one group that are tables, and "" if the group is one."""
    compounds = [
        name for name, data in datasets.items() if data.dtype.names and len(data.shape) == 1
    ]
    plain = {n: d for n, d in datasets.items() if not d.dtype.names and "__table_column" not in n}
    vectors = {name: data.shape[0] for name, data in plain.items() if data.is_vector}
    matrices = {
        name: data.shape
        for name, data in plain.items()
        if len(data.shape) == 2 and name not in vectors and kind_of(data.dtype) == "number"
    }
    if compounds or matrices:  # a lone list of names beside a table is no table
        vectors = {n: rows for n, rows in vectors.items() if kind_of(plain[n].dtype) == "number"}
    rows = _common_length(list(vectors.values()))
    if rows is None:
        return [*compounds, *matrices, *vectors]
    # Narrow matrices among many columns are lists; a wide one beside its labels is a table.
    widths = {name: shape[1] for name, shape in matrices.items() if shape[0] == rows}
    lists = widths if max(widths.values(), default=0) <= len(vectors) else {}
    return ["", *compounds, *(name for name in matrices if name not in lists)]


def _common_length(lengths: list[int]) -> int | None:
    """Scalars and histograms often lie beside the columns, so the most cells win."""
    uses = Counter([length for length in lengths if length != 1] or lengths)
    shared = [length for length, count in uses.items() if count > 1 or len(uses) == 1]
    return max(shared, key=lambda length: length * uses[length], default=None)


def layout_of(file: h5py.File, path: str, label: str, transpose: bool) -> Layout:
    node = file[path]
    if isinstance(node, h5py.Group):
        if is_pandas(node):
            return Layout(*pandas_slots(node, path, label))
        return _group_layout(node, path, label)
    if node.ndim == 2 and not node.dtype.names:
        transposed = transpose or _Outline.of(node.id).is_matlab
        rows, width = node.shape[::-1] if transposed else node.shape
        return Layout(matrix_slots(path, node.dtype, width, label), rows, transposed)
    if node.ndim != 1:
        raise InputError(f"{label}: has the shape {node.shape}. A table has one row per event.")
    if node.dtype.shape:
        return Layout(matrix_slots(path, node.dtype.base, node.dtype.shape[0], label), len(node))
    return Layout(dtype_slots("" if node.dtype.names else "c0", path, node.dtype, ()), len(node))


def _group_layout(group: h5py.Group, path: str, label: str) -> Layout:
    datasets, _ = _contents(group, label)
    vectors = [data for data in datasets.values() if data.is_vector] or datasets.values()
    numeric = [data for data in vectors if kind_of(data.dtype) == "number"]
    rows = _common_length([data.shape[0] for data in numeric or vectors])
    if rows is None:
        raise InputError(
            f"{label}: is not a table, for it holds no datasets of a common length. "
            "`nysmmd inspect` lists the file's tables."
        )
    slots = []
    for name, data in datasets.items():
        length, *rest = data.shape
        found = dtype_slots(name, f"{path}/{name}", data.dtype, tuple(rest))
        if length != rows:
            note = f"it has {length:,} rows, where the table has {rows:,}"
            found = [replace(s, column=Column(name, s.column.type, "other", note)) for s in found]
        slots += found
    others = [
        name for name, data in datasets.items() if data.is_vector and 1 < data.shape[0] != rows
    ]
    doubt = f"the table is taken to have {rows:,} rows, which leaves out {listed(others)}."
    transposed = any(data.is_matlab for data in datasets.values())
    return Layout(slots, rows, transposed, (doubt,) if others else ())
