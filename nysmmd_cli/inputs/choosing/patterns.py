"""The lists that -c and -x take: names, globs, ranges, cells and whole arrays."""

import fnmatch
import math
import re
import shlex
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.tables.table import BESIDE_REASON, MAX_COLUMNS, cell_name, split_element


class Pick(NamedTuple):
    spelling: str  # what the output calls it: an alias, if the user wrote one
    by_name: bool = False
    by_pattern: bool = False  # a range, or a glob that is narrower than `*`


def expand(
    catalog: Catalog, lists: Sequence[str], option: str, *, whole_arrays: bool = False
) -> dict[str, Pick]:
    """The columns that comma lists choose. An array stands for its cells, unless kept whole."""
    chosen: dict[str, Pick] = {}
    for item in (item for text in lists for item in _items(catalog, text)):
        matches = [] if catalog.find(item) else _matches(catalog, item, option)
        for typed in matches or [item]:
            name = catalog.resolve(typed, option)
            spelling = typed if catalog.is_alias(typed) else name
            if matches:
                pick = Pick(spelling, _is_singled_out(catalog, item, name))
                chosen.setdefault(name, pick)
                if item != "*":
                    chosen[name] = chosen[name]._replace(by_pattern=True)
            elif not whole_arrays and (cells := dict(cells_of(catalog, name, spelling))):
                # -x must also reach the array itself, which would be reported as untested.
                chosen |= cells | ({name: Pick(spelling)} if option == "-x" else {})
            else:
                chosen[name] = Pick(spelling, by_name=True)
    return chosen


def _is_singled_out(catalog: Catalog, pattern: str, name: str) -> bool:
    """`p` and `p[0]:p[2]` ask for the named parts of a matrix beside a table, as `*` does not."""
    column = catalog.names.get(name)
    is_meant = pattern.endswith("]") or name.startswith(pattern.removesuffix(".*") + ".")
    return (
        is_meant and column is not None and (column.kind, column.note) == ("number", BESIDE_REASON)
    )


def cells_of(catalog: Catalog, name: str, spelling: str) -> Iterator[tuple[str, Pick]]:
    """Every cell of an array in any file, or nothing if the column is no array."""
    columns = (schema.column(name) for schema in catalog.schemas())
    for shape in dict.fromkeys(column.shape for column in columns if column and column.shape):
        if math.prod(shape) > MAX_COLUMNS:
            raise InputError(
                f"{catalog.sample_labels[0]}: {name} has {math.prod(shape):,} cells, which is too "
                f"many. Choose a part, as in -c {shlex.quote(name + '[0]')}"
            )
        for cell in product(*map(range, shape)):
            yield cell_name(name, cell), Pick(cell_name(spelling, cell))


def _items(catalog: Catalog, text: str) -> list[str]:
    """Split at commas, except those inside a column's name."""
    parts, items = text.split(","), []
    aliases = (alias for schema in catalog.schemas() for alias in schema.aliases)
    most = 1 + max(name.count(",") for name in (*catalog.names, *aliases))
    while parts:
        joins = range(min(most, len(parts)), 1, -1)
        count = next((n for n in joins if catalog.find(",".join(parts[:n]))), 1)
        item, parts = ",".join(parts[:count]), parts[count:]
        items.append(item if item in catalog.names else item.strip())
    return [item for item in items if item]


def _positions(catalog: Catalog) -> list[str]:
    """c0, c1 and so on, where they are aliases."""
    aliases = (alias for schema in catalog.schemas() for alias in schema.aliases)
    return list(dict.fromkeys(alias for alias in aliases if re.fullmatch(r"c\d+", alias)))


def _matches(catalog: Catalog, pattern: str, option: str) -> list[str]:
    positions = set(_positions(catalog))
    spellings = {
        name: [name, *(alias for alias in column.aliases if alias not in positions)]
        for name, column in catalog.names.items()
    }

    def named(glob: str) -> list[str]:
        return [
            name
            for name, own in spellings.items()
            if any(fnmatch.fnmatchcase(s, glob) for s in own)
        ]

    base, element = split_element(pattern)
    if element is not None:
        cells = [f"{name}[{element}]" for name in named(base)]
        if found := [cell for cell in cells if catalog.in_sample(cell, None)]:
            return found
    for glob in (pattern, pattern.replace("[", "[[]"), f"{pattern}.*"):
        if found := named(glob) or fnmatch.filter(_positions(catalog), glob):
            return found
    return _range(catalog, pattern, option) if ":" in pattern else []


def _range(catalog: Catalog, pattern: str, option: str) -> list[str]:
    splits = [(pattern[:at], pattern[at + 1 :]) for at, char in enumerate(pattern) if char == ":"]
    ends = next((pair for pair in splits if all(map(catalog.find, pair))), splits[0])
    first, last = (catalog.resolve(end, option) for end in ends)
    (base, low), (other_base, high) = split_element(first), split_element(last)
    span = []
    if base == other_base and low is not None and high is not None and high - low < MAX_COLUMNS:
        span = [f"{base}[{index}]" for index in range(low, high + 1)]
    for names, pair in ((list(catalog.names), (first, last)), (_positions(catalog), ends)):
        if set(pair) <= set(names):
            span = names[names.index(pair[0]) : names.index(pair[1]) + 1]
    if not span:
        raise InputError(f"{option}: {last} does not come after {first}. Swap or change them.")
    return span
