"""Find the two values of the column to split by."""

import shlex
from collections.abc import Sequence

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.rows.selection import (
    Selection,
    as_value,
    check_distinguishable,
    is_missing,
    read_columns,
    spelled,
)
from nysmmd_cli.inputs.rows.source import Source, Value
from nysmmd_cli.support.threads import Threads

_LISTED_VALUES = 10


def split_values(
    sources: Sequence[Source], selection: Selection, label: str, threads: Threads
) -> tuple[Value, ...]:
    name = selection.split_column or ""

    def values_in(source: Source) -> set[Value]:
        found: set[Value] = set()
        for columns, kept in read_columns(source, selection, [name], 0, source.rows):
            cells = columns[name][kept & ~is_missing(columns[name])]
            check_distinguishable(cells, name, source.location.label)
            if cells.dtype == object:
                found |= set(cells)
            else:
                found |= set(map(as_value, np.unique(cells)[: _LISTED_VALUES + 2].tolist()))
            threads.tick(len(kept))
            if len(found) > _LISTED_VALUES:
                break
        return found

    threads.progress.stage(f"Finding the values of {name}", sum(source.rows for source in sources))
    values = sorted(set().union(*threads.map(values_in, sources)))
    if len(values) == 2:
        return tuple(values)
    shown = ", ".join(map(spelled, values[:_LISTED_VALUES]))
    if not any(source.rows for source in sources):
        raise InputError(f"{label}: has no rows. Check the step that should have written it.")
    if len(values) < 2:
        after = " after the cut" if selection.where else ""
        raise InputError(
            f"{label}: column {name} has {f'only the value {shown}' if values else 'no value'}"
            f"{after}. --split-by needs a column with two."
        )
    example = shlex.quote(f"{name}={','.join(map(spelled, values[:2]))}")
    raise InputError(
        f"{label}: column {name} has more than two values: {shown}"
        f"{' and more' if len(values) > _LISTED_VALUES else ''}. "
        f"Pick two, as in --split-by {example}"
    )
