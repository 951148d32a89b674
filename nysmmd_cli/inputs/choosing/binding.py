"""Tie the names in one sample's formulas to its stored columns and its earlier definitions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nysmmd_cli.columns.ragged import BOOLEAN_TYPE, Lists
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.expressions.dialects import SPARE_CONSTANTS
from nysmmd_cli.expressions.faults import Mismatch
from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.inputs.choosing.requests import Request, VariedDefinition
from nysmmd_cli.inputs.rows.recipe import Formula, Links, Recipe
from nysmmd_cli.inputs.rows.source import mismatch_error
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.table import MAX_COLUMNS, Column, split_cell


class Binding:
    def __init__(
        self, catalog: Catalog, sample: int, request: Request, explode: bool = False
    ) -> None:
        self._explode = explode  # cuts and weights may then give a number for each element
        self.sample, self._catalog = sample, catalog
        self.stored: dict[str, str] = {}  # names as typed, and the catalog's
        self.counts: list[tuple[Formula, str, list[bool]]] = []  # which are of conditions, by file
        self._definitions: list[Formula] = []
        self._columns: list[list[Column]] = []  # what each definition gives, in each schema
        self._latest: dict[str, int] = {}
        self._weight_sides = request.weight_sides
        self._of_sides: dict[int, dict[str, int]] = {}  # what each variation has redefined
        for place, formula in enumerate([*request.definitions, None]):
            self._vary(request.varied_definitions, place)
            if formula:
                self._define(formula, formula.name in request.paired)
        self._cuts = tuple(self.bind(cut) for cut in (request.cut, request.own_cut) if cut)
        self._weight = self.weight_column = self.weight_name = None
        if weight := request.weight:
            self._weight, self.weight_column = self.bind_weight(weight)
            self.weight_name = self.weight_column or weight.text
        self._varied = tuple(self.bind_weight(weight)[0] for weight in request.varied_weights)

    def bind(self, formula: Formula) -> Formula:
        """A cut or a weight, which sees every definition and gives one number a row."""
        return self._tried(formula)[0]

    def bind_weight(self, weight: Formula) -> tuple[Formula, str | None]:
        """With the column that it is, if it is just one. A column's name wins over parsing."""
        catalog = self._catalog
        if (name := catalog.find(weight.text)) is None:
            return self.bind(weight), None
        if catalog.in_sample(name, self.sample) is None:
            raise InputError(
                f"{catalog.sample_labels[self.sample]}: has no column {name}. "
                f"To weight only the other sample, give --weight-{'yx'[self.sample]} alone."
            )
        kinds = ("number", "list") if self._explode else ("number",)
        catalog.require(name, weight.option, kinds, self.sample)
        return self.bind(replace(weight, text=quoted_name(name))), name

    def recipe(self, wanted: dict[str, str]) -> Recipe:
        """`wanted` holds the selection's names for columns, and the catalog's."""
        return Recipe(
            tuple(self._definitions),
            self._cuts,
            self._weight,
            self._links(wanted),
            self._varied,
            self._weight_sides,
        )

    def needs(self, wanted: dict[str, str]) -> dict[str, str]:
        """The stored columns to read. Spools of format 1 hold them in this order."""
        recipe = self.recipe(wanted)
        parts = [((), self._cuts), (wanted, ()), ((), recipe.formulas)]
        names = {n: name for n, name in wanted.items() if n not in recipe.links} | self.stored
        return {typed: names[typed] for part in parts for typed in recipe.inputs(*part)[0]}

    def behind(self, wanted: dict[str, str]) -> list[str]:
        """The stored columns, as typed, from which these are defined."""
        recipe = self.recipe(wanted)
        return recipe.inputs(recipe.links, ())[0]

    @property
    def defined(self) -> dict[str, str]:
        return {name: name for name in self._latest}

    def added_to(self, catalog: Catalog) -> Catalog:
        for name, step in self._latest.items():
            catalog = catalog.with_column(self.sample, name, self._columns[step])
        return catalog

    def used_by_weight(self) -> set[str]:
        return self._used(filter(None, [self._weight]))

    def used_by_varied_weights(self) -> set[str]:
        return self._used(self._varied)

    def used_elsewhere(self, for_weights: set[str]) -> set[str]:
        others = [formula for formula in self._definitions if formula.name not in for_weights]
        return self._used([*self._cuts, *others])

    def _used(self, formulas: Iterable[Formula]) -> set[str]:
        stored, steps = self.recipe({}).inputs((), formulas)
        return {self.stored[typed] for typed in stored} | {self._definitions[s].name for s in steps}

    def _links(self, names: dict[str, str]) -> Links:
        if not self._latest:
            return {}
        cells = {typed: split_cell(name, self._catalog.names) for typed, name in names.items()}
        return {t: (self._latest[n], *cell) for t, (n, cell) in cells.items() if n in self._latest}

    def _define(self, formula: Formula, is_paired: bool) -> None:
        formula, values = self._tried(formula)
        name, schemas = self._target(formula, is_paired), self._catalog.schemas(self.sample)
        columns = []
        for schema, value in zip(schemas, values, strict=True):
            old = schema.columns.get(name)
            columns.append(
                replace(
                    _column_of(name, value, formula.expression.is_condition),
                    aliases=old.aliases if old else (),
                )
            )
        self._catalog = self._catalog.with_column(self.sample, name, columns)
        self._latest[name] = len(self._definitions)
        self._definitions.append(replace(formula, name=name))
        self._columns.append(columns)

    def _vary(self, varied: Sequence[VariedDefinition], place: int) -> None:
        """Work out each variation on its own, and then blend what they redefine into X."""
        catalog, latest, changed = self._catalog, self._latest, {}
        for side in dict.fromkeys(own.side for own in varied if own.place == place):
            redefined = self._of_sides.setdefault(side, {})
            self._latest = latest | redefined
            for own in varied:
                if (own.side, own.place) == (side, place):
                    self._define(own.formula, is_paired=False)
                    name = self._definitions[-1].name
                    redefined[name] = self._latest[name]
                    if catalog.in_sample(name, self.sample):  # and so is not only a step
                        changed[name] = own.formula.option
            self._catalog, self._latest = catalog, latest
        for name, option in changed.items():
            self._blend(name, option)

    def _blend(self, name: str, option: str) -> None:
        self._catalog.require(name, option, ("number", "list"), self.sample)
        steps = {side: own.pop(name) for side, own in self._of_sides.items() if name in own}
        self._define(Formula(option, quoted_name(name), name=name), is_paired=False)
        nominal, links = self._definitions[-1], {f"side {k}": (step,) for k, step in steps.items()}
        text = " + ".join([nominal.text, *map(quoted_name, links)])  # only to name its inputs
        blend = replace(
            nominal, text=text, links=nominal.links | links, sides=tuple(steps), flags=()
        )
        self._definitions[-1] = blend

    def _target(self, formula: Formula, is_paired: bool) -> str:
        """The column that it adds or replaces. Beside M, an m that both samples define is new."""
        typed, catalog = formula.name, self._catalog
        if (found := catalog.find(typed)) is None:
            return typed
        if found not in catalog.names and catalog.is_alias(typed):
            raise OptionError(f"{formula.option}: that is not the same column in every file.")
        spellings = {s.columns[found].name for s in catalog.schemas() if found in s.columns}
        is_meant = typed in (*spellings, *formula.expression.names) or catalog.is_alias(typed)
        return found if is_meant or not is_paired else typed

    def _tried(self, formula: Formula) -> tuple[Formula, list[Any]]:
        """With its links, and its value on no rows, which shows mistakes before a file is read."""
        catalog, option = self._catalog, formula.option
        spare = (name for name in formula.expression.names if name in SPARE_CONSTANTS)
        formula = replace(formula, constants=tuple(n for n in spare if not catalog.find(n)))
        expression = formula.expression
        if number := next(filter(catalog.find, expression.bare_numbers), None):
            raise OptionError(
                f"{option}: {number} is read as a number, so that comparison is the same for every "
                f"row. For the column of that name, write `{number}` in backticks."
            )
        names = {typed: catalog.resolve(typed, option) for typed in expression.names}
        flags = []
        for typed, name in names.items():
            column = catalog.require(name, option, ("number", "text", "list"), self.sample)
            if all(_is_boolean(schema.column(name)) for schema in catalog.schemas(self.sample)):
                flags.append(typed)
            if math.prod(column.shape) > MAX_COLUMNS:
                raise InputError(f"{option}: {name} has over {MAX_COLUMNS:,} cells. Use a part.")
        formula = replace(formula, links=self._links(names), flags=tuple(flags))
        if (expression := formula.expression).tests_complement:
            raise OptionError(
                f"{option}: ~ turns every bit of a number, so ~0 and ~1 are both true. Write !x."
            )
        self.stored |= {t: name for t, name in names.items() if t not in formula.links}
        values = []
        for schema in catalog.schemas(self.sample):
            empty = {typed: _no_rows(schema.column(name)) for typed, name in names.items()}
            try:
                value = expression.value(empty)
                is_free = formula.name or (self._explode and isinstance(value, Lists))
                values.append(value if is_free else expression.numbers(empty, 0))
            except Mismatch as mismatch:
                raise mismatch_error(listed(schema.labels, 3), formula, mismatch) from None
            self.counts.append((formula, schema.labels[0], expression.counts_conditions(empty)))
        return formula, values


def check_counts_agree(sides: Sequence[Binding]) -> None:
    """count() gives the true ones of booleans but the length of numbers, so files must agree."""
    seen: dict[tuple[str, str], tuple[list[bool], str]] = {}
    for formula, label, meanings in (entry for side in sides for entry in side.counts):
        first, holder = seen.setdefault((formula.option, formula.text), (meanings, label))
        if first != meanings:
            raise InputError(
                f"{formula.option}: count() is given booleans in one of {holder} and {label}, and "
                "numbers in the other. To count the flags that are set, write count(flag != 0)."
            )


def _is_boolean(column: Column | None) -> bool:
    return column is not None and bool(BOOLEAN_TYPE.fullmatch(column.type))


def _no_rows(column: Column | None) -> Any:
    assert column is not None
    if column.kind != "list":
        return np.empty(0, object if column.kind == "text" else float)
    lists = Lists.of_block(np.empty(0), column.shape)
    return replace(lists, is_condition=_is_boolean(column))


def _column_of(name: str, value: Any, is_condition: bool) -> Column:
    if isinstance(value, Lists):
        described = "list of bool" if value.is_condition else "list of double"
        return Column(name, described, "list", shape=value.shape)
    if value.dtype == object:
        return Column(name, "text", "text")
    return Column(name, "bool" if is_condition else "double", "number")
