"""For --explode: a row for each element of the tested lists.

Formulas are still worked out on whole events, so `sum(pt)` and `pt[0]` mean what they always do.
Only their values are spread over the elements.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.errors import InputError
from nysmmd_cli.expressions.integers import as_cells, number
from nysmmd_cli.inputs.rows.recipe import Formula
from nysmmd_cli.inputs.rows.source import Frame
from nysmmd_cli.tables.table import batch_rows


@dataclass
class Elements:
    """Read like a `Frame`, whose rows are the elements of some consecutive events."""

    events: Frame
    lengths: Cells
    _list_name: str  # of one tested list, for messages

    @cached_property
    def _owners(self) -> Cells:
        return np.repeat(np.arange(self.events.rows), self.lengths)

    @property
    def rows(self) -> int:
        return len(self._owners)

    @property
    def places(self) -> Cells:
        """The number in the file of each element's event."""
        return self.events.start + self._owners

    @property
    def indices(self) -> Cells:
        """Each element's place in its list."""
        return np.arange(self.rows) - (np.cumsum(self.lengths) - self.lengths)[self._owners]

    def column(self, name: str) -> Cells:
        if isinstance(value := self.events.whole(name), Lists):
            return self._flat(value, as_cells(value.values))
        return self.events.column(name)[self._owners]

    def numbers(self, formula: Formula) -> Cells:
        if not isinstance(value := self.events.value(formula), Lists):
            return np.broadcast_to(number(value), self.events.rows)[self._owners]
        if (row := _first_unequal(value, self.lengths)) is not None:
            raise InputError(
                f"{self.events.label}: {formula.option} gives a list of {value.lengths[row]} in "
                f"row {self.events.start + row + 1:,}, where {self._list_name} has "
                f"{self.lengths[row]}: {formula.text[:200]}. Reduce a list of other objects to "
                "one value, as with any() or sum()."
            )
        return self._flat(value, number(value.values))

    def passes(self, cuts: Sequence[Formula]) -> Cells:
        kept = np.ones(self.rows, bool)
        for cut in cuts:
            kept &= np.abs(self.numbers(cut)) > 0
        return kept

    def events_passing(self, cuts: Sequence[Formula]) -> Cells:
        """Those of which any element passes."""
        return np.bincount(self._owners[self.passes(cuts)], minlength=self.events.rows) > 0

    def replace(self, name: str, cells: Cells) -> None:
        whole: Any = self.events.whole(name)
        if isinstance(whole, Lists):
            whole = replace(whole, values=cells[~whole.missing[self._owners]])
        else:
            whole = self.events.column(name).astype(cells.dtype)
            whole[self._owners] = cells
        self.events.replace(name, whole)

    def _flat(self, lists: Lists, values: Cells) -> Cells:
        """Beside a list that is there, each element of a missing one is missing."""
        if len(values) == self.rows:
            return values
        cells = np.full(self.rows, np.nan)
        cells[~lists.missing[self._owners]] = values
        return cells


def exploded(frames: Iterable[Frame], lists: Sequence[str], columns: int) -> Iterator[Elements]:
    """In batches of a bounded number of elements, as every plain column is repeated for each."""
    most = batch_rows(columns)
    for frame in frames:
        lengths = _common_lengths(frame, lists)
        ends, start = np.cumsum(lengths), 0
        while start < frame.rows:
            limit = ends[start] - lengths[start] + most
            stop = max(int(np.searchsorted(ends, limit, "right")), start + 1)
            yield Elements(frame.part(start, stop), lengths[start:stop], lists[0])
            start = stop


def _common_lengths(frame: Frame, names: Sequence[str]) -> Cells:
    lists = {name: frame.whole(name) for name in names}
    lengths = np.zeros(frame.rows, np.int64)
    for own in lists.values():
        np.maximum(lengths, own.lengths, out=lengths, casting="unsafe")
    for name, own in lists.items():
        if (row := _first_unequal(own, lengths)) is not None:
            longest = next(n for n, other in lists.items() if other.lengths[row] == lengths[row])
            raise InputError(
                f"{frame.label}: --explode needs lists of equal lengths, but in row "
                f"{frame.start + row + 1:,} {longest} has {lengths[row]} and {name} has "
                f"{own.lengths[row]}. Choose the lists of one kind of object with -c."
            )
    return lengths


def _first_unequal(lists: Lists, lengths: Cells) -> int | None:
    differs = (lists.lengths != lengths) & ~lists.missing
    return int(differs.argmax()) if differs.any() else None
