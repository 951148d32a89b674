"""The columns of both samples under one set of names."""

import math
import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import listed, nearest
from nysmmd_cli.tables.table import Column, cell_name, split_cell, split_element


def _folded(name: str) -> str:
    return name.strip().casefold()


@dataclass(eq=False)
class Schema:
    """The columns that some files of one sample share, by the catalog's names for them."""

    sample: int
    columns: dict[str, Column]
    labels: list[str] = field(default_factory=list)

    @cached_property
    def aliases(self) -> dict[str, str]:
        """Each with the name that it stands for. One that several claim stands for none."""
        pairs = [(alias, name) for name, c in self.columns.items() for alias in c.aliases]
        uses = Counter(alias for alias, _ in pairs)
        return {a: name for a, name in pairs if uses[a] == 1 and a not in self.columns}

    @cached_property
    def _known(self) -> dict[str, Column]:
        return {alias: self.columns[name] for alias, name in self.aliases.items()} | self.columns

    def own_name(self, name: str) -> str:
        base, cell = split_cell(name, self._known)
        return cell_name(self._known[base].name, cell)

    def column(self, name: str) -> Column | None:
        """A column, a cell of a list, or the part of an array that some indices leave."""
        base, cell = split_cell(name, self._known)
        if (whole := self._known.get(base)) is None or not cell:
            return whole
        if whole.kind != "list" or len(cell) > max(len(whole.shape), 1):
            return None
        shape = (math.prod(whole.shape),) if whole.is_flat and len(cell) == 1 else whole.shape
        if any(index >= size for index, size in zip(cell, shape, strict=False)):
            return None
        if rest := shape[len(cell) :]:
            return replace(whole, name=name, shape=rest, is_flat=False)
        return Column(name, whole.type, "number")


class Catalog:
    def __init__(self, sample_labels: Sequence[str]) -> None:
        self.sample_labels = sample_labels
        self.names: dict[str, Column] = {}  # in order of first appearance
        self._by_folded: dict[str, list[str]] = {}
        self._schemas: dict[tuple[int, tuple[Column, ...]], Schema] = {}

    def add(self, sample: int, label: str, columns: Sequence[Column]) -> Schema:
        key = (sample, tuple(columns))
        if (schema := self._schemas.get(key)) is None:
            schema = self._schemas[key] = Schema(sample, self._aligned(columns))
        schema.labels.append(label)
        return schema

    def _aligned(self, columns: Sequence[Column]) -> dict[str, Column]:
        """Names are one if they differ in case or padding and have no rival, or by an alias."""
        own = {column.name for column in columns}
        free = {name: column for name, column in self.names.items() if name not in own}
        new = [name for name in own if name not in self.names]
        free_uses, new_uses = Counter(map(_folded, free)), Counter(map(_folded, new))
        twins = {_folded(name): name for name in free}
        owners = {alias: name for name, column in free.items() for alias in column.aliases}
        arrays = {alias: name for alias, name in owners.items() if free[name].shape}
        aligned: dict[str, Column] = {}
        for column in columns:
            name, key = column.name, _folded(column.name)
            if name not in self.names:
                alike = [twins[key]] if free_uses[key] == new_uses[key] == 1 else []
                shared = [arrays.get(alias, "") for alias in column.aliases if column.shape]
                matches = (*alike, owners.get(name, ""), *column.aliases, *shared)
                name = next((match for match in matches if free.pop(match, None)), name)
            aligned[name] = column
            if name not in self.names:
                self.names[name] = column
                self._by_folded.setdefault(key, []).append(name)
        return aligned

    def with_column(self, sample: int, name: str, columns: Sequence[Column]) -> "Catalog":
        """A copy in which a sample has this column, given for each of its schemas in turn."""
        copy, remaining = Catalog(self.sample_labels), iter(columns)
        copy.names, copy._by_folded = self.names | {name: columns[0]}, dict(self._by_folded)
        if name not in self.names:
            copy._by_folded[_folded(name)] = [*self._by_folded.get(_folded(name), ()), name]
        for key, schema in self._schemas.items():
            if schema.sample == sample:
                schema = Schema(sample, schema.columns | {name: next(remaining)}, schema.labels)
            copy._schemas[key] = schema
        return copy

    def schemas(self, sample: int | None = None) -> list[Schema]:
        return [schema for schema in self._schemas.values() if sample in (None, schema.sample)]

    def in_sample(self, name: str, sample: int | None) -> Column | None:
        return next(filter(None, (schema.column(name) for schema in self.schemas(sample))), None)

    def is_alias(self, typed: str) -> bool:
        return typed not in self.names and any(typed in s.aliases for s in self.schemas())

    def find(self, typed: str) -> str | None:
        """The column or cell that the user means by this name."""
        if typed in self.names:
            return typed
        if holders := [schema for schema in self.schemas() if typed in schema.aliases]:
            # Files may order their names differently, and then a position would mix them up.
            name = holders[0].aliases[typed]
            return name if all(name in schema.columns for schema in holders) else typed
        if len(alike := self._by_folded.get(_folded(typed), [])) == 1:
            return alike[0]
        base, element = split_element(typed)
        if element is not None and (found := self.find(base)) is not None:
            name = f"{found}[{element}]"
            return name if self.in_sample(name, None) else None
        return None

    def resolve(self, typed: str, option: str) -> str:
        if (name := self.find(typed)) is None:
            where = " or ".join(dict.fromkeys(self.sample_labels))
            hint = nearest(typed, self.names)
            base, _ = split_cell(typed, self.names)
            if base in self.names and (shape := self.names[base].shape):
                hint = f"{base} has the shape {list(shape)}, and indices start at 0."
            raise InputError(f"{option}: no column {typed} in {where}. {hint}")
        return name

    def require(self, name: str, option: str, kinds: Sequence[str], sample: int | None) -> Column:
        """The column, which every file of the sample must have, as one of these kinds."""
        found: list[Column] = []
        for schema in self.schemas(sample):
            column = schema.column(name)
            if column and column.kind in kinds and (not found or column.kind == found[0].kind):
                found.append(column)
                continue
            files, without = listed(schema.labels, 3), f"-x {shlex.quote(name)}"
            if column is None:
                holder = next(other.labels[0] for other in self.schemas() if other.column(name))
                raise InputError(
                    f"{files}: has no column {name}, which {holder} has. "
                    + (
                        f"{option} needs it in every file."
                        if option
                        else f"Leave it out with {without}"
                    )
                )
            why = column.reason or "it is a number here and text in other files"
            if option and column.kind == "list":
                first = cell_name(name, [0] * (len(column.shape) or 1))
                why = f"a list; choose a cell, as in {first}"
            remedy = f"in {option}." if option else f"as it is; leave it out with {without}"
            raise InputError(f"{files}: column {name} ({why}) cannot be used {remedy}")
        return found[0]
