"""Pass 1: count the usable rows, gather their moments, and keep a uniform pool of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.inputs.prepare import PARTITION_ROWS
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.runs import Part, read_run, runs_of
from nysmmd_cli.inputs.rows.selection import Rows, Selection
from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.hashes import bits_of, combined
from nysmmd_cli.stats.basics.streams import group_keys, keys_in_files
from nysmmd_cli.stats.summaries.extremes import Extremes
from nysmmd_cli.stats.summaries.groups import GroupSketch
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.stats.summaries.stretch import Stretch
from nysmmd_cli.stats.summaries.summary import Summary, Survey
from nysmmd_cli.support.records import record

_ROW_BITS = 40  # a place is a source's number, followed by a row's
_FILES_PER_SHARE = 64
_MOST_UNMERGED = 256  # surveys of pieces; merging each as it comes would sort the pool each time


@record
class Share:
    """Consecutive partitions, enough of them to be worth a task."""

    selection: Selection
    parts: tuple[Part, ...]
    seed: int
    pool_size: int
    keeps_extremes: bool = False

    @property
    def rows(self) -> int:
        return sum(stop - start for _, _, start, stop in self.parts)


@record
class Surveying:
    """What is left of one reading of the inputs."""

    inputs: Inputs
    seed: int
    pool_size: int
    done: int  # partitions

    def shares(self) -> Iterator[Share]:
        return shares(self.inputs, self.seed, self.pool_size, self.done)


def shares(inputs: Inputs, seed: int, pool_size: int, done: int = 0) -> Iterator[Share]:
    """The partitions after the first `done`."""
    parts, rows = [], 0
    for position, (number, start, stop) in enumerate(inputs.partitions[done:], done + 1):
        parts.append((number, inputs.sources[number], start, stop))
        rows += stop - start
        is_full = rows >= PARTITION_ROWS // 2 or len(parts) == _FILES_PER_SHARE
        if is_full or position == len(inputs.partitions):
            yield Share(inputs.selection, tuple(parts), seed, pool_size, inputs.keeps_extremes)
            parts, rows = [], 0


class _Totals:
    """One sample's moments. They are added file by file, so that they round alike however the
    files are read: their last bits decide ties among the landmarks."""

    def __init__(self, empty: Summary) -> None:
        self.values, self.weights = empty.moments, empty.weights

    def add(self, values: Floats, weights: Floats, parts: Integers, is_weighted: bool) -> None:
        starts = np.flatnonzero(np.diff(parts)) + 1
        for own in np.split(values, starts):
            self.values = self.values.merge(Moments.of(own))
        for own in np.split(weights, starts) if is_weighted else [weights]:  # ones do not round
            self.weights = self.weights.merge(Moments.of(own[:, None]))


def survey_share(share: Share, tick: Callable[[int], None] | None = None) -> Survey:
    empty = Survey.empty(len(share.selection.columns))
    pieces, waiting = [empty], 0  # the first piece is all that was merged so far
    counts, totals = [], list(map(_Totals, empty.samples))
    for run in runs_of(share.parts, share.selection):
        held = (0, 1) if share.selection.split_column else (run[0][1].sample,)
        counts.append(np.zeros((len(run), 2), np.int64))
        for rows, parts in read_run(run, share.selection):
            summaries = tuple(
                _summarise(rows, parts, run, sample, share, merged, totals[sample])
                if sample in held
                else empty.samples[sample]
                for sample, merged in enumerate(pieces[0].samples)
            )
            counts[-1] += np.bincount(2 * parts + rows.is_y, minlength=2 * len(run)).reshape(-1, 2)
            pieces.append(Survey(summaries, empty.counts, rows.unlabelled, rows.doubts))
            waiting += sum(len(summary.pool) for summary in summaries)
            if waiting >= share.pool_size or len(pieces) > _MOST_UNMERGED:
                pieces, waiting = [Survey.merge(pieces, share.pool_size)], 0
            if tick:
                tick(rows.read)
    whole = Survey.merge(pieces, share.pool_size)
    samples = tuple(
        replace(summary, moments=own.values, weights=own.weights)
        for summary, own in zip(whole.samples, totals, strict=True)
    )
    return replace(whole, samples=samples, counts=np.vstack(counts))


def _summarise(
    rows: Rows,
    parts: Integers,
    run: Sequence[Part],
    sample: int,
    share: Share,
    merged: Summary,
    totals: _Totals,
) -> Summary:
    """All but the moments, which go to the `totals`."""
    own = rows.is_y == sample
    index = slice(None) if own.all() else np.flatnonzero(own)
    values, places = np.asfortranarray(rows.values[index]), rows.places[index]
    weights = np.ones(len(places)) if rows.weights is None else rows.weights[index]
    totals.add(values, weights, parts[index], rows.weights is not None)
    if rows.groups is None:
        indices = [source.index for _, source, _, _ in run]
        keys, groups = keys_in_files(share.seed, sample, indices, parts[index], places), None
    else:  # keys from the contents, so that the order of the rows changes nothing
        of_groups = group_keys(share.seed, rows.is_y[index], rows.groups[index])
        keys = combined(of_groups, map(bits_of, [weights, *values.T]))
        groups = GroupSketch.of(of_groups, weights)
    places = places + np.array([number << _ROW_BITS for number, *_ in run])[parts[index]]
    pool = Pool(keys, values, weights, rows.is_y[index], places)
    is_stretched = merged.stretch and merged.stretch.is_full
    stretch = None if is_stretched else Stretch.of(values, places)
    kept = merged.pool
    if len(kept) == share.pool_size:  # only a key below the largest kept one can get in
        pool = pool.take(np.flatnonzero(keys < kept.keys[-1]))
    elif len(pool) > share.pool_size:
        pool = pool.take(np.argpartition(keys, share.pool_size)[: share.pool_size])
    return Summary(
        moments=merged.moments,
        weights=merged.weights,
        pool=pool,
        dropped=int(rows.dropped[sample]),
        missing=rows.missing[sample],
        groups=groups,
        stretch=stretch,
        extremes=Extremes.of(values, merged.extremes) if share.keeps_extremes else None,
    )
