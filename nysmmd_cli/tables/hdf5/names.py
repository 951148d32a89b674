"""Find the list of names that belongs to an axis of a matrix or an array."""

import re
from collections.abc import Iterator

import h5py
import numpy as np

from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.arrays import text_cell
from nysmmd_cli.tables.hdf5.contents import Outline
from nysmmd_cli.tables.hdf5.stored import read_whole
from nysmmd_cli.tables.table import MAX_COLUMNS

_NAMING = {"name", "column", "col", "colname", "feature", "field", "variable", "var", "header"}
_NAMING |= {"key", "parameter", "param", "branche", "observable", "varname", "featurename"}
_GENERIC = _NAMING | {"label", "list", "of"}
_NOT_NAMES = {"unit", "description", "dtype", "comment", "format", "dimension", "dim", "axe"}


@record
class Naming:
    names: tuple[str, ...] = ()
    axis: int = 0  # of a row
    doubt: str | None = None


@record
class _Candidate:
    title: str
    names: tuple[str, ...]
    is_attached: bool = False  # an attribute or a dimension scale of the array itself


def _words(name: str) -> set[str]:
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", name)
    return {word.lower().removesuffix("s") or "s" for word in words}


def _likeness(title: str, array: str) -> int:
    return len((_words(title) & _words(array)) - _GENERIC)


class NameLists:
    """The lists of names in one group."""

    def __init__(self, group: h5py.Group, datasets: dict[str, Outline], label: str) -> None:
        self._group, self._datasets, self._label = group, datasets, label
        self._texts = {n: count for n, data in datasets.items() if (count := _count(data))}
        self._shared = list(_attribute_lists(group, is_attached=False))
        self._read: dict[str, _Candidate] = {}
        self.used: set[str] = set()  # the datasets that were weighed as names

    def naming(self, array: str, shape: tuple[int, ...]) -> Naming:
        """The names for one axis of the array, which has this shape with its rows first."""
        rows, *axes = shape
        found = [c for c in self._candidates(array, shape) if not self._is_anothers(c, array)]
        fitting = [candidate for candidate in found if len(candidate.names) in axes]
        if not fitting:
            if len(axes) == 1 and (across := [c for c in found if len(c.names) == rows]):
                return Naming(
                    doubt=f"{across[0].title} has a name for each row of {array}. "
                    "If its events are its columns, add --transpose."
                )
            return Naming()
        usable = [c for c in fitting if all(c.names) and len(set(c.names)) == len(c.names)]
        best = max((_rank(candidate, array) for candidate in fitting), default=None)
        chosen = {c.names for c in usable if _rank(c, array) == best}
        places = [axis for axis, size in enumerate(axes) if size in map(len, chosen)]
        last = [names for names in chosen if len(names) == axes[places[-1]]]
        titles = listed(candidate.title for candidate in fitting)
        if len(last) != 1:
            why = f"any of {titles} could name them" if last else f"{titles} lacks distinct names"
            return Naming(doubt=f"the columns of {array} are matched by position, for {why}.")
        doubt = f"the names in {titles} fit several axes of {array}, and are given to the last."
        return Naming(last[0], places[-1], doubt if len(places) > 1 else None)

    def _candidates(self, array: str, shape: tuple[int, ...]) -> Iterator[_Candidate]:
        dataset = self._group[array]
        yield from _attribute_lists(dataset, is_attached=True)
        yield from self._shared
        for title, count in self._texts.items():
            words = _words(title)
            # Text with an entry for each row is a column, unless it says otherwise.
            fits = words & _NAMING and count <= 4096 if count == shape[0] else count in shape[1:]
            if not fits or words & _NOT_NAMES or (count not in shape[1:] and count > shape[-1]):
                continue
            if title not in self._read:
                cells = read_whole(self._group, title, self._label)
                if cells.dtype == "S1" and cells.ndim == 2:  # netCDF's arrays of characters
                    cells = np.array([b"".join(row) for row in cells.tolist()])
                self._read[title] = _Candidate(title, _texts(cells))
            self.used.add(title)
            yield _Candidate(title, self._read[title].names, _is_scale(self._group[title], dataset))

    def _is_anothers(self, candidate: _Candidate, array: str) -> bool:
        """Whether the list fits another array too, and is named more like that."""
        own = _likeness(candidate.title, array)
        return not candidate.is_attached and any(
            len(candidate.names) in data.shape[1:] and _likeness(candidate.title, name) > own
            for name, data in self._datasets.items()
            if data.shape[1:] and data.has_numbers
        )


def _rank(candidate: _Candidate, array: str) -> tuple[int, ...]:
    words = _words(candidate.title)
    foreign = words - _GENERIC - _words(array)
    likeness = _likeness(candidate.title, array)
    return candidate.is_attached, likeness, not foreign, bool(words & _NAMING)


def _is_scale(names: h5py.Dataset, array: h5py.Dataset) -> bool:
    return bool(names.is_scale) and any(
        h5py.h5ds.is_attached(array.id, names.id, axis) for axis in range(array.ndim)
    )


def _count(data: Outline) -> int:
    """How many names a dataset would give."""
    if not h5py.check_string_dtype(data.dtype) or len(data.shape) > 2:
        return 0
    if data.is_vector or (data.dtype == "S1" and data.shape[0] > 1):
        return data.shape[0] if data.shape[0] <= MAX_COLUMNS else 0
    return data.shape[1] if data.shape[0] == 1 else 0


def _texts(cells: object) -> tuple[str, ...]:
    return tuple((text_cell(cell) or "").strip() for cell in np.ravel(np.asarray(cells)).tolist())


def _attribute_lists(node: h5py.HLObject, *, is_attached: bool) -> Iterator[_Candidate]:
    for title in node.attrs:
        words = _words(str(title))
        if not words & (_NAMING | {"label"}) or words & _NOT_NAMES:
            continue
        names = _texts(node.attrs[title])
        # One string may be a list, perhaps as JSON prints it, but `long_name` and such are prose.
        if len(names) == 1 and (title.lower().endswith("s") or "header" in words):
            text = names[0][1:-1] if names[0].startswith(("[", "(")) else names[0]
            parts = re.split(r"[,;]" if re.search(r"[,;]", text) else r"\s+", text)
            names = tuple(part.strip(" '\"") for part in parts)
        if len(names) > 1 and any(names):
            yield _Candidate(title, names, is_attached)
