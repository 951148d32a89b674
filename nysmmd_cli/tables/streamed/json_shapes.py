"""The columns that JSON objects make up. Only the last line settles their names and types."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import pyarrow as pa

from nysmmd_cli.columns.cells import FLOAT_LIMIT, STORED_LIMIT
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.streamed.table import as_lists

Route = tuple[str | None, ...]  # the keys on the way to a value, with None for a step into a list
_NO_VALUE = frozenset(["", "na", "n/a", "null", "none", "--"])


class NotNumberError(ValueError):
    """Holds a word that was found among numbers."""


@dataclass
class Shape:
    """Everything that has been seen at one place in the objects."""

    scalars: set[type] = field(default_factory=set)
    lowest: int = 0  # of the integers
    highest: int = 0
    has_reals: bool = False  # a float or a word that does not stand for a missing value
    fields: dict[str, "Shape"] = field(default_factory=dict)
    items: "Shape | None" = None

    def observe(self, values: Sequence[Any]) -> int:
        """Returns how many keys are new."""
        types, new = set(map(type, values)), 0
        self.scalars |= types & {bool, int, float, str}
        if types & {float, str} and not self.has_reals:
            self.has_reals = not all(_is_gap(v) for v in values if type(v) in (float, str))
        if int in types:
            integers = [value for value in values if type(value) is int]
            self.lowest = min(self.lowest, min(integers))
            self.highest = max(self.highest, max(integers))
        if list in types:
            self.items = self.items or Shape()
            new += self.items.observe(list(chain(*(v for v in values if type(v) is list))))
        if dict in types:
            by_key = defaultdict(list)
            for key, value in chain(*(v.items() for v in values if type(v) is dict)):
                by_key[key].append(value)
            for key, found in by_key.items():
                new += key not in self.fields
                new += self.fields.setdefault(key, Shape()).observe(found)
        return new

    def absorb(self, other: "Shape") -> None:
        self.scalars |= other.scalars
        self.has_reals |= other.has_reals
        self.lowest, self.highest = min(self.lowest, other.lowest), max(self.highest, other.highest)
        for key, shape in other.fields.items():
            self.fields.setdefault(key, Shape()).absorb(shape)
        if other.items:
            self.items = self.items or Shape()
            self.items.absorb(other.items)

    def leaves(self, route: Route = ()) -> Iterator["JsonColumn"]:
        if self.items:
            # A lone value among lists is a list of one, as R's jsonlite and XML converters write.
            items = Shape(set(self.scalars), self.lowest, self.highest, self.has_reals)
            items.absorb(Shape(fields=self.fields))
            items.absorb(self.items)
            yield from items.leaves((*route, None))
            return
        if self.scalars or (route and not self.fields):
            yield JsonColumn(route, self._scalar_type(), len(self.scalars) > 1 or bool(self.fields))
        for key, shape in self.fields.items():
            yield from shape.leaves((*route, key))

    def has_lone_values(self) -> bool:
        """Whether some key holds a list in one row, and a single value in another."""
        if self.items and (self.scalars or self.fields or self.items.has_lone_values()):
            return True
        return any(shape.has_lone_values() for shape in self.fields.values())

    def _scalar_type(self) -> pa.DataType:
        if self.scalars == {str}:
            return pa.string()
        if self.scalars == {bool}:
            return pa.bool_()
        size = max(-self.lowest, self.highest)
        needs_integers = self.scalars == {int} or (size >= FLOAT_LIMIT and not self.has_reals)
        if not needs_integers or size >= STORED_LIMIT:
            return pa.float64()
        if self.lowest >= -(2**63) and self.highest < 2**63:
            return pa.int64()
        return pa.uint64() if self.lowest >= 0 else pa.decimal128(20)


@record
class JsonColumn:
    route: Route
    scalar_type: pa.DataType
    is_mixed: bool  # its values have several types

    @property
    def name(self) -> str:
        return ".".join(key for key in self.route if key is not None)

    @property
    def type(self) -> pa.DataType:
        datatype = self.scalar_type
        for _ in range(self.route.count(None)):
            datatype = pa.large_list(datatype)
        return datatype

    def array(self, values: Sequence[Any], missing: Collection[str], depth: int = 0) -> pa.Array:
        """This column of the objects. `missing` are the user's words for no value."""
        if depth == len(self.route):
            return self._scalars(values, missing)
        if (key := self.route[depth]) is not None:
            found = [value.get(key) if type(value) is dict else None for value in values]
            return self.array(found, missing, depth + 1)
        lists = [v if type(v) is list else [] if v is None else [v] for v in values]
        items = self.array(list(chain(*lists)), missing, depth + 1)
        return as_lists(items, list(map(len, lists)), [value is None for value in values])

    def _scalars(self, values: Sequence[Any], missing: Collection[str]) -> pa.Array:
        if self.is_mixed:
            values = [None if type(value) is dict else value for value in values]
        if self.scalar_type == pa.float64():
            values = [v if type(v) is float else _number(v, missing) for v in values]
        elif self.is_mixed and self.scalar_type not in (pa.string(), pa.bool_()):
            values = [int(value) if isinstance(value, int) else None for value in values]
        return pa.array(values, self.scalar_type)


def _is_gap(value: float | str) -> bool:
    word = str(value).strip().lower()
    return word == "nan" or word in _NO_VALUE


def _number(value: Any, missing: Collection[str]) -> float | None:
    """Strict JSON has no NaN or infinity, so writers put them in quotes."""
    if value is None or type(value) is bool:
        return value if value is None else float(value)
    if type(value) is str and (value in missing or value.strip().lower() in _NO_VALUE):
        return None
    try:
        if "_" in (text := str(value)):  # Python would take 1_2 for 12
            raise ValueError
        return float(text)
    except ValueError:
        raise NotNumberError(value) from None
