"""Read the usable rows of a file: cut, split into samples, and free of missing cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from nysmmd_cli.decimals import float32_twin
from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.cuts import parse_cut
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.table import Cells, batch_rows

Value = float | int | str  # an int only where a float would blur it


@dataclass(frozen=True)
class Source:
    """One file of a sample, ready to be read by ranges of rows."""

    location: Location
    sample: int  # 0 for X, or for a table that holds both; 1 for Y
    index: int  # among the files of its sample
    rows: int
    fields: dict[str, str]  # the selection's names, and what this file calls them
    constants: dict[str, Value | None] = field(default_factory=dict)
    weights: Cells | None = field(default=None, repr=False)  # given as an array


@dataclass(frozen=True)
class Selection:
    columns: tuple[str, ...]
    where: str | None = None
    split_column: str | None = None
    split_values: tuple[Value, ...] = ()
    weight_columns: tuple[str | None, ...] = (None, None)
    is_weighted: bool = False
    sentinels: dict[str, tuple[Value, ...]] = field(default_factory=dict)
    drop_missing: bool = True

    @property
    def checked_names(self) -> list[str]:
        """What can be missing in a row: each column, and the weight last."""
        return [*self.columns, self.weight_name]

    @property
    def weight_name(self) -> str:
        names = " or ".join(dict.fromkeys(filter(None, self.weight_columns)))
        return f"the weight {names}".strip()


@dataclass(frozen=True)
class Rows:
    values: Cells  # float64, a row per usable row
    is_y: Cells
    weights: Cells | None
    places: Cells  # each row's number in its file, from 0
    read: int  # rows read, usable or not
    dropped: Cells  # per sample
    missing: Cells  # per sample and column, the weight last
    unlabelled: int  # rows that pass the cut, but have no value to split by


def read_columns(
    source: Source, selection: Selection, names: Sequence[str], start: int, stop: int
) -> Iterator[tuple[dict[str, Cells], Cells]]:
    """The named columns with their sentinels made missing, and which rows pass the cut."""
    cut = parse_cut(selection.where) if selection.where else None
    names = list(dict.fromkeys([*names, *(cut.names if cut else ())]))
    stored = list(dict.fromkeys(source.fields[n] for n in names if n not in source.constants))
    step = batch_rows(len(names))
    with open_table(source.location) as table:
        for arrays in table.read(stored, start, stop) if stored else repeat([]):
            count = len(arrays[0]) if stored else min(step, stop - start)
            if not stored and not count:
                return
            start += count
            by_field = dict(zip(stored, arrays, strict=True))
            columns = {}
            for name in names:
                if name in source.constants:
                    cells = _constant(source.constants[name], count)
                else:
                    cells = by_field[source.fields[name]]
                columns[name] = _without_sentinels(cells, selection.sentinels.get(name, ()))
            yield columns, cut.passes(columns, count) if cut else np.ones(count, bool)


def read_rows(source: Source, selection: Selection, start: int, stop: int) -> Iterator[Rows]:
    samples = (0, 1) if selection.split_column else (source.sample,)
    extra = [selection.split_column, *(selection.weight_columns[sample] for sample in samples)]
    names = [*selection.columns, *filter(None, extra)]
    for columns, kept in read_columns(source, selection, names, start, stop):
        places = np.arange(start, start + len(kept))
        start += len(kept)
        is_y, unlabelled = np.full(len(kept), source.sample == 1), 0
        if selection.split_column:
            labels = columns[selection.split_column]
            unlabelled = int(np.count_nonzero(kept & is_missing(labels)))
            check_distinguishable(labels[kept], selection.split_column, source.location.label)
            is_x, is_y = (equals(labels, value) for value in selection.split_values)
            kept = kept & (is_x | is_y)
        checked = [(name, columns[name]) for name in selection.columns]
        weights = None
        if selection.is_weighted:
            weights = _weights(source, selection, samples, columns, is_y, places)
            checked.append((selection.weight_name, weights))

        usable, missing = kept.copy(), np.zeros((2, len(selection.columns) + 1), np.int64)
        for position, (name, cells) in enumerate(checked):
            if cells.dtype.kind != "f" or (present := np.isfinite(cells)).all():
                continue
            absent = kept & ~present
            if absent.any() and not selection.drop_missing:
                raise InputError(
                    f"{source.location.label}: row {places[absent][0] + 1:,} has a missing or "
                    f"infinite value in {name}. Drop such rows with --missing drop."
                )
            missing[:, position] = np.bincount(is_y[absent], minlength=2)
            usable &= present

        index = slice(None) if usable.all() else np.flatnonzero(usable)
        values = np.empty((len(places[index]), len(selection.columns)), order="F")
        for position, name in enumerate(selection.columns):
            values[:, position] = columns[name][index]
        yield Rows(
            values,
            is_y[index],
            None if weights is None else weights[index],
            places[index],
            len(kept),
            np.bincount(is_y[kept & ~usable], minlength=2),
            missing,
            unlabelled,
        )


def _weights(
    source: Source,
    selection: Selection,
    samples: Sequence[int],
    columns: dict[str, Cells],
    is_y: Cells,
    places: Cells,
) -> Cells:
    if source.weights is not None:
        return source.weights[places]
    weights = np.ones(len(is_y))
    for sample in samples:
        if name := selection.weight_columns[sample]:
            np.copyto(weights, columns[name], where=is_y == sample)
    return weights


def _constant(value: Value | None, count: int) -> Cells:
    return np.full(count, value, object if isinstance(value, str | None) else None)


def as_value(number: float) -> float | int:
    return number if isinstance(number, int) and 2**53 <= abs(number) < 2**64 else float(number)


def as_number(text: str) -> float | None:
    try:
        if text.strip().lstrip("+-").isdecimal() and len(text) < 24:
            return as_value(int(text))
        return float({"true": "1", "false": "0"}.get(text.strip().lower(), text))
    except ValueError:
        return None


def spelled(value: Value) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")


def check_distinguishable(labels: Cells, name: str, label: str) -> None:
    if labels.dtype != np.float64:
        return
    sizes = np.abs(labels)
    if ((sizes >= 2**53) & (sizes <= 2**64)).any():
        raise InputError(
            f"{label}: column {name} has integers beyond 2^53, and is read as floating point, as "
            "one with missing cells is, so neighbouring values would merge. "
            "Split by another column."
        )


def is_missing(cells: Cells) -> Cells:
    return np.equal(cells, None) if cells.dtype == object else np.isnan(cells)  # type: ignore[call-overload]


def equals(cells: Cells, value: Value) -> Cells:
    """99.9 also finds the float32 that prints as 99.9, even after it was widened."""
    if isinstance(value, str):
        return cells == value
    if cells.dtype.kind in "iu" and float(value).is_integer():
        return cells == int(value)
    value = float(value)
    with np.errstate(over="ignore"):
        return (cells == value) | (cells == float32_twin(value))


def _without_sentinels(cells: Cells, sentinels: Sequence[Value]) -> Cells:
    for value in sentinels:
        if isinstance(value, str) == (cells.dtype == object):
            cells = np.where(equals(cells, value), None if cells.dtype == object else np.nan, cells)  # type: ignore[arg-type]
    return cells
