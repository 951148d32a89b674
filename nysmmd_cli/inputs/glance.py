"""A bounded look at the text and durations that are skipped, for `checks` to compare."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.errors import InputError, RemoteError
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.inputs.choosing.left_out import Glance
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.codings import MAX_WORDS, Undecided
from nysmmd_cli.inputs.rows.selection import read_rows
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.table import DURATION_REASON, tolerating
from nysmmd_cli.tables.text.hints import TextHints

_MOST_COLUMNS = 16
_FIRST_ROWS = 4096  # enough to tell an identifier, which is then not worth spooling
_WHOLE_ROWS = 2**20  # of a sample; a larger one is read in a window of each stretch
_STRETCHES, _WINDOW_ROWS = 32, 4096
_KEPT_ROWS = 2**16
_SEED = 0  # a warning should not come and go with --seed

_BOOKKEEPING = re.compile(
    r"(.*[\W_])?(file|file_?name|fname|path|ur[il]|g?uu?id|hash|checksum|date|timestamp)s?",
    re.IGNORECASE,
)
_FILE_OR_DATE = re.compile(r".*\w\.[A-Za-z][A-Za-z0-9]{1,7}|(/|\w+://).+|\d{4}-\d\d-\d\d.*")


def worth_a_glance(
    catalog: Catalog, skipped: Sequence[str], first: Location, hints: TextHints
) -> list[str]:
    """Durations, and text that may be a category, if every file has them."""
    durations, texts = [], []
    for name in skipped:
        columns = [schema.columns.get(name) for schema in catalog.schemas()]
        if all(column and column.note == DURATION_REASON for column in columns):
            durations.append(name)
        elif all(column and column.kind == "text" and not column.note for column in columns):
            texts += [] if _BOOKKEEPING.fullmatch(name) else [name]
    if texts:
        # What cannot be read of a column that is not tested must not stop the test.
        with tolerating(InputError), open_table(first, hints) as table:
            stored = [name for name in texts if any(c.name == name for c in table.columns)]
            stop = None if table.rows is None else min(table.rows, _FIRST_ROWS)
            batch = next(iter(table.read(stored, 0, stop)), []) if stored else []
            for name, cells in zip(stored, batch, strict=False):
                words = set(cells[:_FIRST_ROWS].tolist()) - {None, ""}
                if len(words) > MAX_WORDS or (words and all(map(_FILE_OR_DATE.fullmatch, words))):
                    texts.remove(name)
    return [*durations, *texts][:_MOST_COLUMNS]


def glance_at(
    inputs: Inputs, names: Sequence[str], is_chain: bool, threads: Threads
) -> Glance | None:
    names = [n for n in names if all(n in s.fields or n in s.constants for s in inputs.sources)]
    if not names:
        return None
    read_along = (*names, *inputs.selection.lists)  # the lists say what a row is
    asking = replace(
        inputs.selection,
        columns=read_along,
        codings=dict.fromkeys(read_along, Undecided()),
        drop_missing=True,
    )
    rng, parts, is_whole = np.random.default_rng(_SEED), [], True
    for sample in range(len(inputs.labels)):
        sources = [source for source in inputs.sources if source.sample == sample]
        total = sum(source.rows for source in sources)
        is_whole &= total <= _WHOLE_ROWS
        read = total if total <= _WHOLE_ROWS else _STRETCHES * _WINDOW_ROWS
        for source, before, start, stop in _windows(sources, total, rng):
            try:
                for rows in read_rows(source, asking, start, stop):
                    kept = np.flatnonzero(rng.random(len(rows.is_y)) * read < _KEPT_ROWS)
                    weights = np.ones(len(kept)) if rows.weights is None else rows.weights[kept]
                    stretches = (before + rows.places[kept]) * _STRETCHES // total
                    cells = (rows.uncoded[name][kept] for name in names)
                    parts.append((rows.is_y[kept], weights, stretches, *cells))
                    threads.tick(0)
            except RemoteError:
                raise
            except InputError:  # if it matters to the test, pass 1 will meet it too
                return None
    if not parts:
        return None
    is_y, weights, stretches, *columns = map(np.concatenate, zip(*parts, strict=True))
    is_clustered = is_chain or not is_whole or inputs.selection.is_grouped
    by_name = dict(zip(names, columns, strict=True))
    return Glance(by_name, is_y, weights, stretches if is_clustered else None)


def _windows(
    sources: Sequence[Source], total: int, rng: np.random.Generator
) -> Iterator[tuple[Source, int, int, int]]:
    """A file, the rows of its sample before it, and a range of its own."""
    spans = [(0, total)]
    if total > _WHOLE_ROWS:
        length = total // _STRETCHES
        starts = length * np.arange(_STRETCHES) + rng.integers(
            length - _WINDOW_ROWS, size=_STRETCHES
        )
        spans = [(start, start + _WINDOW_ROWS) for start in starts.tolist()]
    before = 0
    for source in sources:
        for first, last in spans:
            if (start := max(first - before, 0)) < (stop := min(last - before, source.rows)):
                yield source, before, start, stop
        before += source.rows
