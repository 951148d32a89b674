"""The columns of an Arrow schema, under the names that their writer meant."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import pyarrow as pa

from nysmmd_cli.tables.arrow.cells import Cell, Leaf, leaves
from nysmmd_cli.tables.table import INDEX_REASON, decoded, distinct_columns, split_cell
from nysmmd_cli.tables.units import UNIT_KEYS, yaml_units

_LITERAL = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[-+.\w]+"""
_LEVEL = rf"np\.\w+\(({_LITERAL})\)|({_LITERAL})"
_PRINTED = re.compile(rf"\((?:{_LEVEL})(?:,|(?:, (?:{_LEVEL}))+)\)|np\.\w+\((?:{_LITERAL})\)")


def _meant(name: str) -> str:
    """pandas stores a name that is no plain string as Python prints it: `('jet', 'pt')`."""
    if not _PRINTED.fullmatch(name):
        return name
    levels = (wrapped or bare for wrapped, bare in re.findall(_LEVEL, name))
    words = (re.sub(r"""\\(['"\\])""", r"\1", w[1:-1]) if w[0] in "'\"" else w for w in levels)
    return ".".join(filter(None, words)) or name


def by_name(found: Sequence[Leaf]) -> dict[str, Leaf]:
    aliased = {alias: leaf for leaf in found for alias in leaf.column.aliases}
    return aliased | {leaf.column.name: leaf for leaf in found}


def locate(names: Sequence[str], known: Mapping[str, Leaf]) -> list[tuple[Leaf, Cell]]:
    return [(known[base], cell) for base, cell in (split_cell(name, known) for name in names)]


def _units(field: pa.Field, name: str) -> Iterator[tuple[str, str]]:
    if metadata := field.metadata:
        yield from (
            (name, decoded(metadata[k.encode()])) for k in UNIT_KEYS if k.encode() in metadata
        )
    for child in map(field.type.field, range(field.type.num_fields)):
        yield from _units(child, f"{name}.{child.name}" if pa.types.is_struct(field.type) else name)


class Leaves:
    def __init__(self, schema: pa.Schema, label: str) -> None:
        index_columns = (schema.pandas_metadata or {}).get("index_columns", [])
        stored = [leaf for field in schema for leaf in leaves(field.name, field.type)]
        meant = [
            leaf.column.name.replace(leaf.route[0], _meant(leaf.route[0]), 1) for leaf in stored
        ]
        uses = Counter(meant)
        self.in_order: list[Leaf] = []
        for leaf, name in zip(stored, meant, strict=True):
            column, field = leaf.column, leaf.route[0]
            if name != column.name and uses[name] == 1:
                column = replace(column, name=name, aliases=(column.name,))
            if field in index_columns or field.startswith("__index_level_"):
                column = replace(column, note=INDEX_REASON)
            self.in_order.append(leaf if column is leaf.column else replace(leaf, column=column))
        self.columns = distinct_columns([leaf.column for leaf in self.in_order], label)
        self._known = by_name(self.in_order)
        self._schema = schema

    @cached_property
    def units(self) -> dict[str, str]:
        """From the fields' metadata, or from astropy's description of the table."""
        described = yaml_units(decoded((self._schema.metadata or {}).get(b"table_meta_yaml", b"")))
        stated = described | dict(pair for f in self._schema for pair in _units(f, f.name))
        return {
            leaf.column.name: unit
            for leaf in self.in_order
            if (unit := stated.get(leaf.column.name) or stated.get(leaf.route[0]))
        }

    def locate(self, names: Sequence[str]) -> list[tuple[Leaf, Cell]]:
        return locate(names, self._known)
