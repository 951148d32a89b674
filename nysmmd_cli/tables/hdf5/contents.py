"""What the groups of an HDF5 file hold, and which of it are tables."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any, Literal

import h5py
import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.arrays import kind_of
from nysmmd_cli.tables.hdf5.draws import draws_of
from nysmmd_cli.tables.hdf5.file import dangling, file_of, text_attribute
from nysmmd_cli.tables.hdf5.lh5 import is_lh5, lh5_members
from nysmmd_cli.tables.hdf5.netcdf import is_netcdf
from nysmmd_cli.tables.hdf5.pandas import is_pandas, pandas_rows

_NOTES = "__table_column_meta__"  # astropy's description of a table

Role = Literal["data", "index", "dimension"]  # a netCDF dimension has a length and no values


@record
class Outline:
    """What a layout needs of a dataset, asked for once: h5py is slow to answer."""

    shape: tuple[int, ...]  # MATLAB stores columns first, so its axes are reversed here
    dtype: np.dtype[Any]
    is_reversed: bool = False
    role: Role = "data"
    is_oddly_packed: bool = False  # as netCDF packs, in a file that is not netCDF
    linked_file: str | None = None
    may_be_in_doubt: bool = False  # whether its netCDF attributes can leave a value unclear

    @property
    def is_vector(self) -> bool:
        return self.shape[1:] in ((), (1,))

    @property
    def has_numbers(self) -> bool:
        return self.role == "data" and _has_numbers(self.dtype)


def _has_numbers(dtype: np.dtype[Any]) -> bool:
    if dtype.base.names:
        return any(_has_numbers(dtype.base[field]) for field in dtype.base.names)
    ragged = h5py.check_vlen_dtype(dtype)
    return kind_of(ragged if isinstance(ragged, np.dtype) else dtype.base) == "number"


def outline_of(dataset: h5py.h5d.DatasetID, linked_file: str | None = None) -> Outline:
    shape = dataset.shape or ()
    if not h5py.h5a.get_num_attrs(dataset):
        return Outline(shape, dataset.dtype, linked_file=linked_file)
    is_matlab = len(shape) > 1 and h5py.h5a.exists(dataset, b"MATLAB_class")
    is_packed = any(h5py.h5a.exists(dataset, name) for name in (b"scale_factor", b"add_offset"))
    is_scale = len(shape) == 1 and h5py.h5ds.is_scale(dataset)
    return Outline(
        shape[::-1] if is_matlab else shape,
        dataset.dtype,
        is_matlab,
        _scale_role(h5py.Dataset(dataset)) if is_scale else "data",
        is_packed and not is_netcdf(dataset),
        linked_file,
        is_packed or (dataset.dtype.itemsize == 1 and is_netcdf(dataset)),
    )


def _scale_role(scale: h5py.Dataset) -> Role:
    if text_attribute(scale, "NAME").startswith("This is a netCDF dimension but not"):
        return "dimension"
    if scale.dtype.kind != "f":
        return "index" if scale.dtype.kind in "iu" else "data"
    try:
        steps = np.diff(scale[:1024])
    except OSError:  # a missing filter is reported when the column is read
        return "index"
    return "index" if (steps > 0).all() or (steps < 0).all() else "data"


def contents(group: h5py.Group, label: str | None) -> tuple[dict[str, Outline], list[str]]:
    """The datasets that are not scalars, and the groups. Without a label, dead links may be."""
    datasets, groups, own = {}, [], group.id.fileno
    for name in group:
        try:
            member = h5py.h5o.open(group.id, name.encode() if isinstance(name, str) else name)
        except (KeyError, RuntimeError):
            if label is None:
                continue
            raise dangling(group, name, label) from None
        if isinstance(member, h5py.h5g.GroupID):
            groups.append(name)
        elif isinstance(member, h5py.h5d.DatasetID) and member.rank and _NOTES not in str(name):
            datasets[name] = outline_of(member, None if member.fileno == own else file_of(member))
    return datasets, groups


def joined(group: str, name: str) -> str:
    return f"{group}/{name}".strip("/") or "/"


def _walk(
    file: h5py.File, label: str | None
) -> Iterator[tuple[str, h5py.Group, dict[str, Outline] | None]]:
    """Each group with its datasets, or with None if it is a table of pandas or LH5."""
    seen = set()

    def visit(group: h5py.Group, path: str) -> Iterator[Any]:
        # Links can form a cycle. Keeping the groups themselves would keep linked files open.
        key = (file_of(group.id), h5py.h5o.get_info(group.id).addr)
        if key in seen:
            return
        seen.add(key)
        if is_pandas(group) or is_lh5(group):
            yield path, group, None
            return
        datasets, groups = contents(group, label)
        yield path, group, datasets
        # remage links to each table from `__by_uid__`, and its own name is the better one.
        for name in sorted(groups, key=lambda name: name == "__by_uid__"):
            if not name.startswith(("#", "_i_")):
                yield from visit(group[name], joined(path, name))

    return visit(file, "/")


def find_tables(file: h5py.File, label: str) -> list[str]:
    tables, arrays, without_numbers = [], list[str](), list[str]()
    for path, group, datasets in _walk(file, label):
        if datasets is None or draws_of(group, {n: d.shape for n, d in datasets.items()}):
            tables.append(path)
            continue
        for name, is_useful in _tables_among(datasets):
            (tables if is_useful else without_numbers).append(joined(path, name))
        arrays += [joined(path, n) for n, d in datasets.items() if d.has_numbers and d.shape[1:]]
    return sorted(tables or arrays or without_numbers)


def _tables_among(datasets: dict[str, Outline]) -> Iterator[tuple[str, bool]]:
    """The tables of one group ("" is the group), and whether each is more than names or indices."""
    compounds = [n for n, data in datasets.items() if data.dtype.names and len(data.shape) == 1]
    plain = {name: data for name, data in datasets.items() if not data.dtype.names}
    vectors = {name: data for name, data in plain.items() if data.is_vector}
    matrices = {
        name: data.shape
        for name, data in plain.items()
        if len(data.shape) == 2 and name not in vectors and kind_of(data.dtype) == "number"
    }
    if compounds or matrices:  # a lone list of names beside a table is no table
        vectors = {name: data for name, data in vectors.items() if kind_of(data.dtype) == "number"}
    rows = common_length(vectors.values())
    if rows is None:
        yield from (
            (n, data.has_numbers) for n, data in vectors.items() if data.role != "dimension"
        )
    else:
        is_useful = any(data.has_numbers and data.shape[0] == rows for data in vectors.values())
        yield "", is_useful
        # Narrow matrices among many columns are lists; a wide one beside its labels is a table.
        widths = {name: shape[1] for name, shape in matrices.items() if shape[0] == rows}
        if is_useful and max(widths.values(), default=0) <= len(vectors):
            matrices = {name: shape for name, shape in matrices.items() if name not in widths}
    yield from ((name, True) for name in (*compounds, *matrices))


def common_length(datasets: Collection[Outline]) -> int | None:
    """Scalars and histograms often lie beside the columns, so the most cells win."""
    real = {data.shape[0] for data in datasets if data.role == "data"}
    real = real or {data.shape[0] for data in datasets if data.role == "index"}
    lengths = [data.shape[0] for data in datasets if data.shape[0] in real]
    uses = Counter([length for length in lengths if length != 1] or lengths)
    shared = [length for length, count in uses.items() if count > 1 or len(uses) == 1]
    return max(shared, key=lambda length: length * uses[length], default=None)


def group_rows(datasets: dict[str, Outline]) -> int | None:
    """The rows of a group as a table: by its vectors of numbers, else its arrays, else anything."""
    every = datasets.values()
    vectors = [data for data in every if data.is_vector and kind_of(data.dtype) == "number"]
    if any(data.role == "data" for data in vectors):
        return common_length(vectors)
    others = [data for data in every if data.has_numbers]
    return common_length([d for d in others if d.is_vector] or others or vectors or every)


def _lh5_numbers(group: h5py.Group, path: str, rows: int) -> set[str]:
    """The datasets of an LH5 table that hold numbers for this many rows."""
    try:
        members = lh5_members(group, path, path)
    except InputError:  # a broken table is no reason to refuse its neighbour
        return set()
    numeric = [m for m in members if m.rows == rows and m.slot.column.kind in ("number", "list")]
    return {dataset for member in numeric for dataset in member.datasets}


def find_neighbours(file: h5py.File, own: Collection[str], rows: int) -> list[str]:
    """What holds numbers for as many rows, apart from the datasets of a table itself."""
    mine = {joined("", path) for path in own}
    inside = {path.rpartition("/")[0] or "/" for path in mine}
    found: dict[str, None] = {}
    for path, group, datasets in _walk(file, None):
        if datasets is None:
            if is_lh5(group):
                is_neighbour = bool(_lh5_numbers(group, path, rows) - mine)
            else:
                is_neighbour = path not in inside and pandas_rows(group) == rows
            if is_neighbour:
                found[path] = None
            continue
        names = [
            name
            for name, data in datasets.items()
            if data.shape[0] == rows and data.has_numbers and joined(path, name) not in mine
        ]
        is_table = bool(names) and group_rows(datasets) == rows
        for name in names:
            is_column = is_table and datasets[name].is_vector and not datasets[name].dtype.names
            found[path if is_column else joined(path, name)] = None
    return sorted(found)
