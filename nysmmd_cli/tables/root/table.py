"""A ROOT file's tables and their columns. No name ever reaches uproot's expression language."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

from nysmmd_cli.errors import InputError, RemoteError
from nysmmd_cli.support.extras import require
from nysmmd_cli.support.wording import nearest
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrow.cells import Cell, Leaf, Picker, leaves
from nysmmd_cli.tables.arrow.schema import by_name, locate
from nysmmd_cli.tables.root.extents import basket_extents, page_extents
from nysmmd_cli.tables.root.packing import UncertainError
from nysmmd_cli.tables.table import Batch, Column, Table, distinct_columns, reading, tolerating

_TABLE_CLASSES = ("TTree", "TNtuple", "TNtupleD", "ROOT::RNTuple")
_NAMES_OF_EVENTS = ("events", "nominal")


def _open(path: str, label: str) -> Any:
    uproot = require("uproot", "root", f"{label}: reading a ROOT file")
    # An open file, not a name, which uproot would search for a URL and for an object's path.
    stream = storage.open_bytes(path)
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


def likeliest_events(path: str, label: str) -> str:
    with reading(label, "ROOT"):
        stream, directory = _open(path, label)
        with stream:
            names = _table_names(directory)
            usual = [name for name in names if name.rpartition("/")[2].lower() in _NAMES_OF_EVENTS]
            return max(usual or names, key=lambda name: _size(directory, name))


def _size(directory: Any, name: str) -> tuple[int, int]:
    with tolerating(Exception):  # a damaged table does not hide the others
        table = directory[name]
        return int(table.num_entries), len(table.keys())
    return 0, 0


@dataclass(frozen=True, eq=False)
class _Branch:
    name: str
    aliases: tuple[str, ...]
    stored: Any  # uproot's branch or field


def _end_branches(parent: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for branch in parent.branches:
        if branch.branches:
            yield from _end_branches(branch, (*path, branch.name))
        else:
            yield (*path, branch.name), branch


def _spellings(path: tuple[str, ...]) -> list[str]:
    """A branch's short name, its path as ROOT writes it, and its path as uproot does."""
    *parents, last = path
    parent = parents[-1].rstrip(".") if parents else ""
    # A split object's members often repeat its name.
    short = last if last.startswith(parent) else f"{parent}.{last}"
    parts = [a.rstrip(".") for a, b in pairwise(path) if not b.startswith(a.rstrip(".") + ".")]
    return list(dict.fromkeys([short, ".".join([*parts, last]), "/".join(path)]))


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
                self._branches = self._named_branches()
            except BaseException:
                self.close()
                raise
        self._directory = directory
        self._others = [other for other in names if other != name.strip("/").partition(";")[0]]
        self._by_name = {alias: b for b in self._branches for alias in b.aliases}
        self._by_name |= {branch.name: branch for branch in self._branches}
        self._found: dict[_Branch, list[Leaf]] = {}
        self._readers: dict[_Branch, Any] = {}
        self._awkward = require("awkward", "root", f"{label}: reading a ROOT file")

    def close(self) -> None:
        self._stream.close()

    @property
    def may_have_masks(self) -> bool:
        """Told from the names alone, since finding every branch's type is slow."""
        return any(".mask" in branch.name for branch in self._branches)

    @property
    def neighbours(self) -> Sequence[str]:
        found = []
        for name in self._others:
            with tolerating(Exception):  # a damaged neighbour does not spoil this table
                if self._directory[name].num_entries == self.rows:
                    found.append(name)
        return found

    def _named_branches(self) -> list[_Branch]:
        if not self._is_tree:
            fields = self._tree.fields
            return [_Branch(f.name, (), f) for f in fields if not f.name.startswith("_collection")]
        ends = [(_spellings(path), branch) for path, branch in _end_branches(self._tree, ())]
        uses = Counter(name for names, _ in ends for name in names)
        named = []
        for names, branch in ends:
            # A branch at the top has no other name, so it keeps its own against a deeper one.
            name, *aliases = [n for n in names if uses[n] == 1] or names[-1:]
            named.append(_Branch(name, tuple(aliases), branch))
        return named

    def _arrow(self, array: Any) -> Any:
        return self._awkward.to_arrow(array, extensionarray=False)

    def _leaves(self, branch: _Branch) -> list[Leaf]:
        if branch not in self._found:
            self._found[branch] = [self._described(branch, leaf) for leaf in self._typed(branch)]
        return self._found[branch]

    def _typed(self, branch: _Branch) -> list[Leaf]:
        # These import uproot and awkward, which are known by now to be installed.
        from nysmmd_cli.tables.root.branches import branch_reader
        from nysmmd_cli.tables.root.fields import FieldReader

        try:
            reader = branch_reader(branch.stored) if self._is_tree else FieldReader(branch.stored)
            self._readers[branch] = reader
            return list(leaves(branch.name, self._arrow(reader.empty()).type))
        except RemoteError:
            raise
        except Exception as error:  # uproot cannot read every C++ class; other branches still read
            note = str(error) if isinstance(error, UncertainError) else None
            column = Column(branch.name, str(branch.stored.typename), "other", note)
            return [Leaf(column, (branch.name,))]

    def _described(self, branch: _Branch, leaf: Leaf) -> Leaf:
        member = leaf.column.name.removeprefix(branch.name)
        column = replace(leaf.column, aliases=tuple(alias + member for alias in branch.aliases))
        entries = int(branch.stored.num_entries) if self._is_tree else self.rows
        if entries != self.rows:
            note = f"it has {entries:,} rows, where the tree has {self.rows:,}"
            column = replace(column, note=note)
            if entries < self.rows:
                column = replace(column, kind="other", shape=())
        return replace(leaf, column=column)

    @cached_property
    def columns(self) -> Sequence[Column]:  # type: ignore[override]
        with reading(self.label, "ROOT"):
            found = [leaf.column for branch in self._branches for leaf in self._leaves(branch)]
        return distinct_columns(found, self.label)

    def breaks(self) -> Sequence[int] | None:
        if self._is_tree:
            return None
        with reading(self.label, "ROOT"):
            clusters = self._tree.ntuple.cluster_summaries
            return list(accumulate((int(cluster.num_entries) for cluster in clusters), initial=0))

    def _locate(self, names: Sequence[str]) -> list[tuple[Leaf, Cell]]:
        """Only the branches whose names begin one of these are asked for their types."""
        starts = {name[: end.start()] for name in names for end in re.finditer(r"[.\[]|$", name)}
        branches = [branch for name, branch in self._by_name.items() if name in starts]
        return locate(names, by_name([leaf for b in branches for leaf in self._leaves(b)]))

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        stop = self.rows if stop is None else stop
        with reading(self.label, "ROOT"):
            picker = Picker(self._locate(names))
            branches = [self._by_name[name] for name in picker.fields]
            step, extents_of = picker.batch_rows, basket_extents if self._is_tree else page_extents
            extents = (extent for branch in branches for extent in extents_of(branch.stored))
            storage.expect(self._stream, extents, start, stop)
            for first, last in pairwise(self._edges(branches, start, stop, step)):
                arrays = {branch.name: self._rows(branch, first, last) for branch in branches}
                whole = picker.pick(arrays.__getitem__)
                for offset in range(0, last - first, step):
                    yield [column[offset : offset + step] for column in whole]

    def _rows(self, branch: _Branch, start: int, stop: int) -> Any:
        try:
            array = self._readers[branch].read(start, stop)
        except (UncertainError, NotImplementedError) as error:
            why = str(error).partition("\n")[0]
            if isinstance(error, NotImplementedError):
                why = f"uproot lacks {why}; write it split"
            raise InputError(f"{self.label}: branch {branch.name} is not read: {why}.") from error
        except (MemoryError, RemoteError):
            raise
        except Exception as error:
            raise ValueError(f"branch {branch.name}: {error}") from error
        if len(array) != stop - start:
            raise EOFError(f"branch {branch.name} ends before row {stop:,}")
        # Arrow trusts the offsets of a list or a text, and would crash on wrong ones.
        if not array.layout.is_numpy and not self._awkward.is_valid(array):
            raise ValueError(f"the lengths in branch {branch.name} do not fit its values")
        return self._arrow(array)

    def _edges(self, branches: list[_Branch], start: int, stop: int, step: int) -> list[int]:
        """Baskets and clusters are decompressed whole, so a read never takes less than one."""
        natural = self.breaks() or min((b.stored.entry_offsets for b in branches), key=len)
        edges = [start]
        for edge in natural:
            if edges[-1] + step <= edge < stop:
                edges.append(int(edge))
        return [*edges, stop] if start < stop else []
