"""ROOT TTrees and RNTuples, through uproot. No name ever reaches its expression language."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

from nysmmd_cli.errors import InputError
from nysmmd_cli.extras import require
from nysmmd_cli.tables.arrow import Leaf, cells, leaves
from nysmmd_cli.tables.table import (
    Cells,
    Column,
    Table,
    batch_rows,
    distinct_columns,
    reading,
    split_element,
)
from nysmmd_cli.wording import nearest

_TABLE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")


def _open(path: str, label: str) -> Any:
    uproot = require("uproot", "root", f"{label}: reading a ROOT file")
    # An open file, not a name, which uproot would search for a URL and for an object's path.
    stream = open(path, "rb")  # noqa: SIM115
    try:
        return stream, uproot.open(stream, array_cache=None, object_cache=None)
    except BaseException:
        stream.close()
        raise


def _table_names(directory: Any) -> list[str]:
    classes = directory.classnames(cycle=False)
    return sorted(name for name, kind in classes.items() if kind in _TABLE_CLASSES)


def root_tables(path: str, label: str) -> list[str]:
    with reading(label, "ROOT"):
        stream, directory = _open(path, label)
        with stream:
            return _table_names(directory)


class RootTable(Table):
    rows: int

    def __init__(self, path: str, name: str, label: str) -> None:
        self.label = label
        with reading(label, "ROOT"):
            self._stream, directory = _open(path, label)
            try:
                names = _table_names(directory)
                if name.strip("/").partition(";")[0] not in names:
                    raise InputError(f"{label}: no such table. {nearest(name, names)}")
                self._tree = directory[name]
                self.rows = int(self._tree.num_entries)
                self._is_tree = hasattr(self._tree, "branches")
                self._branches = dict(self._named_branches())
            except BaseException:
                self.close()
                raise
        self._awkward = require("awkward", "root", f"{label}: reading a ROOT file")

    def close(self) -> None:
        self._stream.close()

    def _named_branches(self) -> Iterator[tuple[str, Any]]:
        if not self._is_tree:
            fields = self._tree.fields
            yield from ((f.name, f) for f in fields if not f.name.startswith("_collection"))
            return
        for path, branch in self._tree.iteritems(recursive=True):
            if not branch.branches:  # a split object's members often repeat its name
                parent = path.rpartition("/")[0].rpartition("/")[2].rstrip(".")
                repeats = not parent or branch.name.startswith(parent)
                yield (branch.name if repeats else f"{parent}.{branch.name}"), branch

    def _arrow(self, array: Any) -> Any:
        return self._awkward.to_arrow(array, extensionarray=False)

    def _leaves(self, name: str) -> list[Leaf]:
        branch = self._branches[name]
        try:
            if self._is_tree:
                empty = branch.interpretation.awkward_form(branch.file).length_zero_array()
            else:
                empty = branch.array(entry_stop=0)
            return list(leaves(name, self._arrow(empty).type))
        except Exception:  # uproot cannot interpret every C++ class; the other branches still read
            return [Leaf(Column(name, str(branch.typename), "other"), (name,))]

    @cached_property
    def columns(self) -> Sequence[Column]:  # type: ignore[override]
        found = [leaf.column for name in self._branches for leaf in self._leaves(name)]
        return distinct_columns(found, self.label)

    def breaks(self) -> Sequence[int] | None:
        if self._is_tree:
            return None
        with reading(self.label, "ROOT"):
            clusters = self._tree.ntuple.cluster_summaries
            return list(accumulate((int(cluster.num_entries) for cluster in clusters), initial=0))

    def _locate(self, name: str) -> tuple[tuple[str, ...], int | None]:
        for wanted, element in ((name, None), split_element(name)):
            for branch in filter(wanted.startswith, self._branches):
                for leaf in self._leaves(branch):
                    if leaf.column.name == wanted:
                        return leaf.route, element
        raise KeyError(name)

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[list[Cells]]:
        stop = self.rows if stop is None else stop
        with reading(self.label, "ROOT"):
            routes = [self._locate(name) for name in names]
            branches = {route[0]: self._branches[route[0]] for route, _ in routes}
            step = batch_rows(len(names))
            for first, last in pairwise(self._edges(list(branches.values()), start, stop, step)):
                arrays = {
                    name: self._arrow(branch.array(entry_start=first, entry_stop=last))
                    for name, branch in branches.items()
                }
                whole = [cells(arrays[route[0]], route[1:], element) for route, element in routes]
                for offset in range(0, last - first, step):
                    yield [column[offset : offset + step] for column in whole]

    def _edges(self, branches: list[Any], start: int, stop: int, step: int) -> list[int]:
        """Baskets and clusters are decompressed whole, so a read never takes less than one."""
        natural = self.breaks() or min((branch.entry_offsets for branch in branches), key=len)
        edges = [start]
        for edge in natural:
            if edges[-1] + step <= edge < stop:
                edges.append(int(edge))
        return [*edges, stop] if start < stop else []
