"""Pass 1: count the usable rows, gather their moments, and keep a uniform pool of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from nysmmd_cli.passes.inputs import PARTITION_ROWS, Inputs
from nysmmd_cli.stats.arrays import Integers
from nysmmd_cli.stats.moments import Moments
from nysmmd_cli.stats.pool import Pool
from nysmmd_cli.stats.streams import row_keys
from nysmmd_cli.tables.selection import Rows, Selection, Source, read_rows

_ROW_BITS = 40  # a place is a source's number, followed by a row's
_FILES_PER_SHARE = 64


@dataclass(frozen=True)
class Summary:
    """Of one sample."""

    moments: Moments
    weights: Moments
    pool: Pool
    dropped: int
    missing: Integers  # per column, the weight last

    @property
    def count(self) -> int:
        return self.moments.count

    @classmethod
    def merge(cls, parts: Sequence[Self], pool_size: int) -> Self:
        return cls(
            reduce(Moments.merge, (part.moments for part in parts)),
            reduce(Moments.merge, (part.weights for part in parts)),
            Pool.merge([part.pool for part in parts], pool_size),
            sum(part.dropped for part in parts),
            np.sum([part.missing for part in parts], axis=0),
        )


@dataclass(frozen=True)
class Survey:
    samples: tuple[Summary, ...]  # X, then Y
    counts: Integers  # the usable rows of X and of Y, for each partition so far
    unlabelled: int

    @classmethod
    def merge(cls, parts: Sequence[Self], pool_size: int) -> Self:
        samples = zip(*(part.samples for part in parts), strict=True)
        return cls(
            tuple(Summary.merge(summaries, pool_size) for summaries in samples),
            np.concatenate([part.counts for part in parts]),
            sum(part.unlabelled for part in parts),
        )

    def dropped_by(self, selection: Selection) -> dict[str, int]:
        """The rows in which each column is missing, the worst first."""
        missing = np.sum([summary.missing for summary in self.samples], axis=0)
        names = [*selection.columns, selection.weight_name]
        return {
            names[i]: int(missing[i]) for i in np.argsort(-missing, kind="stable") if missing[i]
        }

    @classmethod
    def empty(cls, columns: int) -> Self:
        values, none = np.empty((0, columns)), np.empty(0)
        pool = Pool(none.astype(np.uint64), values, none, none.astype(bool), none.astype(np.int64))
        missing = np.zeros(columns + 1, np.int64)
        summary = Summary(Moments.of(values), Moments.of(none[:, None]), pool, 0, missing)
        return cls((summary, summary), np.empty((0, 2), np.int64), 0)


@dataclass(frozen=True)
class Share:
    """Consecutive partitions, enough of them to be worth a task."""

    selection: Selection
    parts: tuple[tuple[int, Source, int, int], ...]  # a source's number, itself, start and stop
    seed: int
    pool_size: int

    @property
    def rows(self) -> int:
        return sum(stop - start for _, _, start, stop in self.parts)


def shares(inputs: Inputs, seed: int, pool_size: int, done: int = 0) -> Iterator[Share]:
    """The partitions after the first `done`."""
    parts, rows = [], 0
    for position, (number, start, stop) in enumerate(inputs.partitions[done:], done + 1):
        parts.append((number, inputs.sources[number], start, stop))
        rows += stop - start
        is_full = rows >= PARTITION_ROWS // 2 or len(parts) == _FILES_PER_SHARE
        if is_full or position == len(inputs.partitions):
            yield Share(inputs.selection, tuple(parts), seed, pool_size)
            parts, rows = [], 0


def survey_share(share: Share, tick: Callable[[int], None] | None = None) -> Survey:
    pieces = [Survey.empty(len(share.selection.columns))]
    counts = np.zeros((len(share.parts), 2), np.int64)
    for position, (number, source, start, stop) in enumerate(share.parts):
        for rows in read_rows(source, share.selection, start, stop):
            summaries = tuple(
                _summarise(rows, sample, share, number, source, pieces[0].samples[sample].pool)
                for sample in (0, 1)
            )
            counts[position] += [summary.count for summary in summaries]
            pieces.append(Survey(summaries, counts[:0], rows.unlabelled))
            waiting = sum(len(summary.pool) for piece in pieces[1:] for summary in piece.samples)
            if waiting >= share.pool_size or len(pieces) > 256:
                pieces = [Survey.merge(pieces, share.pool_size)]
            if tick:
                tick(rows.read)
    return replace(Survey.merge(pieces, share.pool_size), counts=counts)


def _summarise(
    rows: Rows, sample: int, share: Share, number: int, source: Source, kept: Pool
) -> Summary:
    own = rows.is_y == sample
    index = slice(None) if own.all() else np.flatnonzero(own)
    values, places = np.asfortranarray(rows.values[index]), rows.places[index]
    weights = np.ones(len(places)) if rows.weights is None else rows.weights[index]
    keys = row_keys(share.seed, sample, source.index, places)
    pool = Pool(keys, values, weights, rows.is_y[index], places + (number << _ROW_BITS))
    if len(kept) == share.pool_size:
        pool = pool.take(np.flatnonzero(keys < kept.keys[-1]))
    elif len(pool) > share.pool_size:
        pool = pool.take(np.argpartition(keys, share.pool_size)[: share.pool_size])
    moments = Moments.of(values), Moments.of(weights[:, None])
    return Summary(*moments, pool, int(rows.dropped[sample]), rows.missing[sample])
