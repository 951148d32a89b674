"""Read one file in batches, and work out a recipe's formulas on each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product, repeat
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells, alike, is_wide
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.errors import InputError
from nysmmd_cli.expressions.faults import Doubt, Mismatch
from nysmmd_cli.expressions.integers import EXACT, as_cells, blanked_number
from nysmmd_cli.expressions.lists import element
from nysmmd_cli.expressions.terms import Columns
from nysmmd_cli.inputs.rows.recipe import Formula, Links, Recipe
from nysmmd_cli.support.decimals import float32_twin
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.masks import blanked
from nysmmd_cli.tables.table import batch_rows, cell_name

Value = float | int | str  # an int only where a float would blur it
Sentinels = Mapping[str, Sequence[Value]]


@record
class Source:
    """One file of a sample, ready to be read by ranges of rows."""

    location: Location
    sample: int  # 0 for X, or for a table that holds both; 1 for Y
    index: int  # among the files of its sample
    rows: int
    fields: dict[str, str]  # the selection's names, and what this file calls them
    constants: dict[str, Value | None] = field(default_factory=dict)
    weights: Cells | None = field(default=None, repr=False)  # given as an array
    factor: float = 1.0  # of every weight
    shapes: dict[str, tuple[int, ...]] = field(default_factory=dict)  # of arrays, read by cells
    conditions: tuple[str, ...] = ()  # lists of booleans, which a spool or a null makes numbers
    steps_before: tuple[tuple[int, int], ...] = ()  # some rows, with the sum of earlier weights
    is_chain: bool = False  # read as its sampler wrote it


@dataclass
class Frame:
    """Consecutive rows of one file, before any cut."""

    label: str
    start: int
    rows: int
    _links: Links
    _sentinels: Sentinels
    _stored: dict[str, Any]
    _defined: dict[int, Any] = field(default_factory=dict)
    _replaced: dict[str, Any] = field(default_factory=dict)
    _places: Cells | None = None  # if only some of the rows were kept
    doubts: set[Doubt] = field(default_factory=set)  # of the formulas worked out so far

    @property
    def places(self) -> Cells:
        return (
            np.arange(self.start, self.start + self.rows) if self._places is None else self._places
        )

    def kept(self, rows: Cells) -> "Frame":
        """Only the rows of this mask, as they are stored."""
        stored = {
            name: value.kept(rows) if isinstance(value, Lists) else value[rows]
            for name, value in self._stored.items()
        }
        steps, places = dict.fromkeys(self._defined), self.places[rows]
        return replace(self, rows=len(places), _places=places, _stored=stored, _defined=steps)

    def redefined(self, recipe: Recipe) -> "Frame":
        frame = replace(self, _defined={}, _replaced={}, doubts=set())
        for step in self._defined:
            frame.define(step, recipe)
        return frame

    def part(self, start: int, stop: int) -> "Frame":
        def cut(values: dict[Any, Any]) -> dict[Any, Any]:
            return {
                key: value[start:stop] if isinstance(value, Lists) or value.ndim else value
                for key, value in values.items()
            }

        return replace(
            self,
            start=self.start + start,
            rows=stop - start,
            _stored=cut(self._stored),
            _defined=cut(self._defined),
            _replaced=cut(self._replaced),
        )

    def whole(self, name: str) -> Any:
        """Cells, lists, or one value for all rows."""
        return self._named(name, self._links)

    def value(self, formula: Formula) -> Any:
        return self._worked_out(formula, lambda c: formula.expression.value(c, self.doubts))

    def column(self, name: str) -> Cells:
        cells = as_cells(self.whole(name))
        return cells if cells.ndim else np.broadcast_to(cells, self.rows)

    def numbers(self, formula: Formula) -> Cells:
        return self._worked_out(
            formula, lambda c: formula.expression.numbers(c, self.rows, self.doubts)
        )

    def passes(self, cuts: Sequence[Formula]) -> Cells:
        kept = np.ones(self.rows, bool)
        for cut in cuts:
            kept &= np.abs(self.numbers(cut)) > 0
        return kept

    def define(self, step: int, recipe: Recipe) -> None:
        formula, blend = recipe.definitions[step], recipe.blend

        def blended(columns: Columns) -> Any:
            nominal, *varied = (columns[name] for name in formula.expression.names)
            by_side = dict(zip(formula.sides, varied, strict=True))
            return blend.column(nominal, by_side, self.places) if blend else nominal

        value = self._worked_out(formula, blended) if formula.sides else self.value(formula)
        self._defined[step] = _without_sentinels(value, self._sentinels.get(formula.name, ()))

    def replace(self, name: str, cells: Cells | Lists) -> None:
        """Give a tested column other values, which cuts and weights see too."""
        self._replaced[name] = cells

    def _named(self, name: str, links: Links) -> Any:
        if name in self._replaced:
            return self._replaced[name]
        if name not in links:
            return self._stored[name]
        step, *cell = links[name]
        value = reduce(element, cell, self._defined[step])
        return _without_sentinels(value, self._sentinels.get(name, ()))

    def _worked_out(self, formula: Formula, function: Callable[[Columns], Any]) -> Any:
        try:
            return function({n: self._named(n, formula.links) for n in formula.expression.names})
        except Mismatch as mismatch:
            raise mismatch_error(self.label, formula, mismatch, self.start) from None


def mismatch_error(label: str, formula: Formula, mismatch: Mismatch, start: int = 0) -> InputError:
    row = "" if mismatch.row is None else f" in row {start + mismatch.row + 1:,}"
    return InputError(
        f"{label}: {formula.option} combines {mismatch}{row}: {formula.text[:200]}. "
        "Combine lists of the same objects, under the same mask, or reduce each first."
    )


def read_frames(
    source: Source,
    recipe: Recipe,
    sentinels: Sentinels,
    names: Sequence[str],
    formulas: Sequence[Formula],
    start: int,
    stop: int,
    is_wanted: Callable[[Cells], Cells] | None = None,  # by their places
) -> Iterator[Frame]:
    """Only what these columns and formulas need is read and defined."""
    inputs, steps = recipe.inputs(names, formulas)
    parts = {
        name: [
            source.fields[cell_name(name, cell)]
            for cell in product(*map(range, source.shapes.get(name, ())))
        ]
        for name in inputs
        if name not in source.constants
    }
    stored = list(dict.fromkeys(part for own in parts.values() for part in own))
    with open_table(source.location) as table:
        for arrays in table.read(stored, start, stop) if stored else repeat([]):
            count = len(arrays[0]) if stored else min(batch_rows(len(inputs)), stop - start)
            if not stored and not count:
                return
            by_field = dict(zip(stored, arrays, strict=True))
            columns = {}
            for name in inputs:
                cells = _assembled(source, name, [by_field[p] for p in parts.get(name, ())], count)
                columns[name] = _without_sentinels(cells, sentinels.get(name, ()))
            frame = Frame(source.location.label, start, count, recipe.links, sentinels, columns)
            if is_wanted:
                frame = frame.kept(is_wanted(frame.places))
            for step in steps:
                frame.define(step, recipe)
            yield frame
            start += count


def _assembled(source: Source, name: str, parts: Sequence[Any], count: int) -> Any:
    if name in source.constants:
        value = source.constants[name]
        return np.full(count, value, object if isinstance(value, str | None) else None)
    cells = parts[0]
    if name in source.shapes:
        cells = Lists.of_block(np.stack(alike(list(parts)), axis=1), source.shapes[name])
    return replace(cells, is_condition=True) if name in source.conditions else cells


def equals(cells: Cells, value: Value) -> Cells:
    """99.9 also finds the float32 that prints as 99.9, even after it was widened."""
    if isinstance(value, str):
        return cells == value
    if cells.dtype.kind in "iu" and float(value).is_integer():
        return cells == int(value)
    if is_wide(cells) and isinstance(value, int):
        return cells == np.longdouble(str(value))
    value = float(value)
    with np.errstate(over="ignore"):
        return (cells == value) | (cells == float32_twin(value))


def _without_sentinels(cells: Any, sentinels: Sequence[Value]) -> Any:
    if sentinels and isinstance(cells, Lists):
        return replace(cells, values=_without_sentinels(cells.values, sentinels))
    for value in sentinels:
        if isinstance(value, str) and cells.dtype == object:
            cells = np.where(equals(cells, value), None, cells)
        elif not isinstance(value, str) and cells.dtype != object:
            blank = blanked_number if cells.dtype == EXACT else blanked
            cells = blank(np.asarray(cells), np.asarray(equals(as_cells(cells), value)))
    return cells
