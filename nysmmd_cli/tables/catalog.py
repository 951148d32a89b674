"""The columns of both samples under one set of names, and the user's choice among them."""

import fnmatch
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.table import Column, split_element
from nysmmd_cli.wording import listed, nearest


def _folded(name: str) -> str:
    return name.strip().casefold()


@dataclass
class Schema:
    """The columns that some files of one sample share, by the catalog's names for them."""

    sample: int
    columns: dict[str, Column]
    labels: list[str] = field(default_factory=list)

    def own_name(self, name: str) -> str:
        if name in self.columns:
            return self.columns[name].name
        base, element = split_element(name)
        return f"{self.columns[base].name}[{element}]"

    def column(self, name: str) -> Column | None:
        if name in self.columns:
            return self.columns[name]
        base, element = split_element(name)
        if element is not None and base in self.columns and self.columns[base].kind == "list":
            return Column(name, self.columns[base].type, "number")
        return None


class Catalog:
    def __init__(self, sample_labels: Sequence[str]) -> None:
        self.sample_labels = sample_labels
        self.names: dict[str, Column] = {}  # in order of first appearance
        self._schemas: dict[tuple[int, tuple[Column, ...]], Schema] = {}

    def add(self, sample: int, label: str, columns: Sequence[Column]) -> Schema:
        key = (sample, tuple(columns))
        if key not in self._schemas:
            self._schemas[key] = Schema(sample, self._aligned(columns))
        self._schemas[key].labels.append(label)
        return self._schemas[key]

    def _aligned(self, columns: Sequence[Column]) -> dict[str, Column]:
        """Names that differ only in case or padding are one, if neither has a rival."""
        own = {column.name for column in columns}
        free = [name for name in self.names if name not in own]
        new = [name for name in own if name not in self.names]
        free_uses, new_uses = Counter(map(_folded, free)), Counter(map(_folded, new))
        twins = {_folded(name): name for name in free}
        aligned = {}
        for column in columns:
            key = _folded(column.name)
            is_twin = column.name not in self.names and free_uses[key] == new_uses[key] == 1
            name = twins[key] if is_twin else column.name
            aligned[name] = column
            self.names.setdefault(name, column)
        return aligned

    def schemas(self, sample: int | None = None) -> list[Schema]:
        return [schema for schema in self._schemas.values() if sample in (None, schema.sample)]

    def in_sample(self, name: str, sample: int) -> Column | None:
        return next(filter(None, (schema.column(name) for schema in self.schemas(sample))), None)

    def find(self, typed: str) -> str | None:
        """The column or list element that the user means by this name."""
        if typed in self.names:
            return typed
        alike = [name for name in self.names if _folded(name) == _folded(typed)]
        if len(alike) == 1:
            return alike[0]
        base, element = split_element(typed)
        if element is not None and (found := self.find(base)) in self.names:
            name = f"{found}[{element}]"
            return name if any(schema.column(name) for schema in self.schemas()) else None
        return None

    def resolve(self, typed: str, option: str) -> str:
        if (name := self.find(typed)) is None:
            where = " or ".join(dict.fromkeys(self.sample_labels))
            raise InputError(
                f"{option}: no column {typed} in {where}. {nearest(typed, self.names)}"
            )
        return name

    def require(self, name: str, option: str, kinds: Sequence[str], sample: int | None) -> Column:
        """The column, which every file of the sample must have, as one of these kinds."""
        found: list[Column] = []
        for schema in self.schemas(sample):
            files, column = listed(schema.labels, 3), schema.column(name)
            if column is None:
                holder = next(other.labels[0] for other in self.schemas() if other.column(name))
                remedy = f"Leave it out with -x '{name}'."
                raise InputError(
                    f"{files}: has no column {name}, which {holder} has. "
                    + (remedy if not option else f"{option} needs it in every file.")
                )
            if column.kind not in kinds or (found and column.kind != found[0].kind):
                why = column.reason or "it is a number here and text in other files"
                remedy = f"in {option}" if option else f"as it is; leave it out with -x '{name}'"
                raise InputError(f"{files}: column {name} ({why}) cannot be used {remedy}.")
            found.append(column)
        return found[0]

    def expand(self, lists: Sequence[str], option: str) -> dict[str, bool]:
        """The columns that comma lists choose, each with whether it was asked for by name."""
        chosen: dict[str, bool] = {}
        for item in (item for text in lists for item in self._items(text)):
            matches = [] if self.find(item) else self._matches(item, option)
            if matches:
                chosen |= {name: chosen.get(name, False) for name in matches}
            else:
                chosen[self.resolve(item, option)] = True
        return chosen

    def _items(self, text: str) -> list[str]:
        """Split at commas, except those inside a column's name."""
        parts, items = text.split(","), []
        most = 1 + max(name.count(",") for name in self.names)
        while parts:
            joins = range(min(most, len(parts)), 1, -1)
            count = next((n for n in joins if self.find(",".join(parts[:n]))), 1)
            item, parts = ",".join(parts[:count]), parts[count:]
            items.append(item if item in self.names else item.strip())
        return [item for item in items if item]

    def _matches(self, pattern: str, option: str) -> list[str]:
        names = list(self.names)
        base, element = split_element(pattern)
        if element is not None:
            lists = [name for name in names if self.names[name].kind == "list"]
            if found := [name for name in lists if fnmatch.fnmatchcase(name, base)]:
                return [f"{name}[{element}]" for name in found]
        for glob in (pattern, pattern.replace("[", "[[]"), f"{pattern}.*"):
            if found := [name for name in names if fnmatch.fnmatchcase(name, glob)]:
                return found
        if ":" not in pattern:
            return []
        cuts = [place for place, char in enumerate(pattern) if char == ":"]
        cut = next(
            (c for c in cuts if self.find(pattern[:c]) and self.find(pattern[c + 1 :])), cuts[0]
        )
        first, last = (self.resolve(end, option) for end in (pattern[:cut], pattern[cut + 1 :]))
        (base, low), (other_base, high) = split_element(first), split_element(last)
        if first in self.names and last in self.names:
            span = names[names.index(first) : names.index(last) + 1]
        elif base == other_base and low is not None and high is not None and high - low < 10**5:
            span = [f"{base}[{index}]" for index in range(low, high + 1)]
        else:
            span = []
        if not span:
            raise InputError(f"{option}: {last} does not come after {first}. Swap or change them.")
        return span
