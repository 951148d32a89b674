"""Look into the columns that are named like weights, but that neither pass will read."""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.choosing.catalog import Schema
from nysmmd_cli.inputs.choosing.left_out import LeftOut
from nysmmd_cli.inputs.choosing.weight_names import is_weight_name, log_base
from nysmmd_cli.inputs.files.locate import Located
from nysmmd_cli.inputs.rows.selection import Selection
from nysmmd_cli.tables.formats import open_table
from nysmmd_cli.tables.table import tolerating
from nysmmd_cli.tables.text.hints import TextHints

_MOST_NAMES, _MOST_FILES = 4, 16
_MOST_ROWS = 2**20  # of a sample; a column that is constant so far is taken to stay so

Files = Sequence[tuple[Located, Schema]]


def note_unused_weights(
    files: Files, selection: Selection, is_weighted: list[bool], hints: TextHints, left_out: LeftOut
) -> None:
    """A sample that has a weight is passed over: its other ones are factors or variations."""
    used = {*selection.columns, selection.split_column, *selection.group_columns}
    for sample in (0, 1):
        own = [(file, schema) for file, schema in files if file.sample == sample]
        if not own or (any(is_weighted) if selection.split_column else is_weighted[sample]):
            continue
        columns = own[0][1].columns
        names = [
            name
            for name, column in columns.items()
            if column.kind == "number"
            and used.isdisjoint([name, *column.aliases])
            and is_weight_name(name, columns)
        ]
        for name in sorted(names, key=len)[:_MOST_NAMES]:  # variations have the longer names
            with tolerating(InputError):  # a fault in a column that is not used stops nothing
                low, high = _extremes(own[:: len(own) // _MOST_FILES + 1], name, hints)
                if low < high:
                    left_out.weights.setdefault(name, {})[sample] = high


def _extremes(files: Files, name: str, hints: TextHints) -> tuple[float, float]:
    """Of as many rows as it takes to see the column vary."""
    low, high = np.inf, -np.inf
    needs_largest = bool(log_base(name))  # to keep exp() in range; nested sampling has it late
    for file, schema in files:
        if (column := schema.column(name)) is None or column.kind != "number":
            continue
        rows = 0
        with open_table(file.location, hints) as table:
            if all(own.name != column.name for own in table.columns):  # a folder's key
                continue
            for (cells,) in table.read([column.name], 0, table.rows):
                values = np.asarray(cells, float)
                values = values[np.isfinite(values)]
                low, high = values.min(initial=low), values.max(initial=high)
                rows += len(cells)
                if not needs_largest and (low < high or rows * len(files) >= _MOST_ROWS):
                    break
        if low < high and not needs_largest:
            break
    return float(low), float(high)
