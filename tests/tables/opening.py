"""What a reader gives, before any choice of columns or rows."""

import os

import numpy as np

from nysmmd_cli.tables.formats import Location, format_of, open_table, table_names

CUBE = np.arange(24.0).reshape(4, 2, 3)


def opened(spec, transpose=False):
    path, _, name = spec.partition(":")
    form = format_of(path, path)
    if not name:
        (name,) = table_names(Location(path, path, form))
    return open_table(Location(spec, os.path.abspath(path), form, name, transpose))


def values(spec, *names, start=0, stop=None, transpose=False):
    """What the reader gives, with None for a missing cell."""
    with opened(spec, transpose) as table:
        batches = list(table.read(names, start, stop))
    found = [[x for batch in batches for x in batch[i].tolist()] for i in range(len(names))]
    return [[x if x == x else None for x in column] for column in found]


def columns(spec):
    with opened(spec) as table:
        return {column.name: column for column in table.columns}
