"""astropy's masked columns: `NAME.mask` is true where `NAME` holds a value that means nothing."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells, float_type
from nysmmd_cli.columns.ragged import BOOLEAN_TYPE, Lists
from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.table import Batch, Column, Table, cell_name, split_cell


def blanked(values: Cells, missing: Cells) -> Cells:
    """The values with these made missing. Integers stay as they are if none is."""
    if not missing.any():
        return values
    values = values.astype(
        values.dtype if values.dtype.kind in "fO" else float_type(values[~missing])
    )
    values[missing] = None if values.dtype == object else np.nan
    return values


def with_masks(table: Table) -> Table:
    """The table itself, unless it has masks."""
    flags = [c for c in table.columns if ".mask" in c.name and BOOLEAN_TYPE.fullmatch(c.type)]
    if not flags:
        return table
    by_name = {column.name: column for column in table.columns}
    masks = {}
    for flag in flags:
        # The mask of a structured column has its fields: `pos.mask.x` goes with `pos.x`.
        data = by_name.get(re.sub(r"(.*)\.mask(?=\.|$)", r"\1", flag.name))
        if data is None or data is flag:
            continue
        if flag.kind in ("number", "text") or (flag.kind, flag.shape) == (data.kind, data.shape):
            masks[data.name] = flag
    return _MaskedTable(table, masks) if masks else table


class _MaskedTable(Table):
    def __init__(self, table: Table, masks: dict[str, Column]) -> None:
        self._table, self._masks = table, masks
        self.label, self.rows, self.chain = table.label, table.rows, table.chain
        notes = {flag.name: f"the mask of {name}" for name, flag in masks.items()}
        self.columns = [
            replace(c, note=notes[c.name]) if c.name in notes else c for c in table.columns
        ]
        self._names = {alias: c.name for c in self.columns for alias in c.aliases}
        self._names |= {c.name: c.name for c in self.columns}

    @property
    def units(self) -> Mapping[str, str]:
        return self._table.units

    @property
    def doubts(self) -> Sequence[str]:
        return self._table.doubts

    @property
    def neighbours(self) -> Sequence[str]:
        return self._table.neighbours

    def backing_files(self) -> Sequence[str]:
        return self._table.backing_files()

    def breaks(self) -> Sequence[int] | None:
        return self._table.breaks()

    def count_rows(self, tick: Callable[[int], None]) -> int:
        return self._table.count_rows(tick)

    def close(self) -> None:
        self._table.close()

    def _mask_of(self, name: str) -> str | None:
        base, cell = split_cell(name, self._names)
        flag = self._masks.get(self._names.get(base, base))
        return cell_name(flag.name, cell if flag.kind == "list" else ()) if flag else None

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        masks = [self._mask_of(name) for name in names]
        needed = list(dict.fromkeys([*names, *filter(None, masks)]))
        for batch in self._table.read(needed, start, stop):
            found = dict(zip(needed, batch, strict=True))
            yield [
                self._hidden(name, found[name], found[mask]) if mask else found[name]
                for name, mask in zip(names, masks, strict=True)
            ]

    def _hidden(self, name: str, data: Any, flags: Any) -> Cells | Lists:
        if not isinstance(data, Lists):
            return blanked(data, _is_set(flags))
        if not isinstance(flags, Lists):
            return data.without(_is_set(flags))
        if (flags.lengths != data.lengths).any():
            raise InputError(f"{self.label}: the lists of {name} and of its mask differ in length.")
        return replace(data, values=blanked(data.values, _is_set(flags.values)))


def _is_set(flags: Cells) -> Cells:
    if flags.dtype == object:
        return np.array([str(flag).lower() in ("true", "1") for flag in flags], bool)
    return flags == 1
