"""Before pass 1: find each sample's walkers and autocorrelation time, and so its step."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nysmmd_cli.checks.dependence import check_long_enough, thinning_notices
from nysmmd_cli.config.settings import Settings
from nysmmd_cli.inputs.prepared import Inputs, Partition
from nysmmd_cli.inputs.rows.selection import Selection
from nysmmd_cli.inputs.rows.source import Source, equals, read_frames
from nysmmd_cli.inputs.rows.thinning import Thinning, read_weights, stored_weights
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.serial.autocorrelation import (
    centred_ranks,
    integrated_time,
    interleaved_walkers,
)
from nysmmd_cli.stats.serial.memory import remembers
from nysmmd_cli.support.threads import Threads

_STEPS_PER_TIME = 1.75  # at 1.5 the rows kept still overcount by a tenth, for a level above 0.07
_SCAN_STEPS_PER_TIME = 2.5  # its sparse cells notice even a few repeated rows
_PROBED_CELLS = 2**22
_LEAST_PROBED_ROWS, _MOST_PROBED_ROWS = 2**11, 2**19
_LIKELY_SIGMAS = 2.0  # the user has said that this is a chain
_LONG_SHARE = 0.01  # of the rows: a time beyond it needs a memory that is sure
_MOST_REPEATS = 2**31
_POINTS_PER_ROW = 4  # at which a chain with weights is looked at, at most


def with_thinning(inputs: Inputs, settings: Settings, threads: Threads) -> Inputs:
    if (thin := settings.thin) is None:
        return inputs
    steps_per_time = _SCAN_STEPS_PER_TIME if settings.scan else _STEPS_PER_TIME
    threads.progress.stage("Measuring autocorrelation")
    found, notices = [], list(inputs.notices)
    held = (0, 0) if inputs.selection.split_column else (0, 1)
    probes = [_probe(inputs, sample, held[sample]) for sample in (0, 1)]
    walkers = [interleaved_walkers(table) for table, _ in probes]
    for own in set(held):
        if all(count == 1 for count, other in zip(walkers, held, strict=True) if other == own):
            inputs = _with_running_sums(inputs, own, threads)
    for sample, (table, weights) in enumerate(probes):
        by_weight = any(s.steps_before for s in inputs.sources if s.sample == held[sample])
        time, column, times = _slowest(table, weights if by_weight else None, walkers[sample])
        slowest = None if column is None else inputs.selection.columns[column]
        wanted = round(steps_per_time * time) if slowest else 1
        step = thin if isinstance(thin, int) else wanted
        found.append(Thinning(step, walkers[sample], by_weight, time, slowest))
        if held[sample] == len(inputs.labels):  # a study of power may have only one sample
            break
        if thin == "auto":
            check_long_enough(inputs.label(sample), found[-1], times)
        notices += thinning_notices(inputs.label(sample), found[-1], times)
    selection = replace(inputs.selection, thinnings=tuple(found))
    return replace(inputs, selection=selection, notices=tuple(notices))


def _slowest(
    table: Floats, weights: Floats | None, walkers: int
) -> tuple[float, int | None, float]:
    """The longest time, its column, and how many such times the rows span."""
    rows, spacing = np.arange(len(table)), 1
    if weights is not None and len(table):
        ends = np.cumsum(weights)
        spacing = max(1, int(np.ceil(ends[-1] / (_POINTS_PER_ROW * len(table)))))
        rows = np.searchsorted(ends, np.arange(0, ends[-1], spacing), side="right")
    longest, slowest, times = 1.0, None, np.inf
    for column, values in enumerate(table.T):
        ranks = centred_ranks(values)
        # A chain may swing from side to side at each step, and yet be slow to leave the tails.
        for series in (ranks[rows], np.abs(ranks[rows])):
            if not remembers(series, walkers, _LIKELY_SIGMAS):
                continue
            time, present = integrated_time(series, walkers), np.isfinite(series).sum()
            is_believed = time < _LONG_SHARE * present or remembers(series, walkers)
            if weights is not None and time >= _LONG_SHARE * present:
                is_believed = remembers(ranks)  # repeats give even a sorted column a memory
            if is_believed and time * spacing > longest:
                longest, slowest, times = time * spacing, column, float(present / time)
    return longest, slowest, times


def _probe(inputs: Inputs, sample: int, held: int) -> tuple[Floats, Floats]:
    """The sample's last rows, which are furthest from any burn-in, and their weights."""
    width = len(inputs.selection.columns)
    room = min(max(_PROBED_CELLS // width, _LEAST_PROBED_ROWS), _MOST_PROBED_ROWS)
    pieces, left = [np.empty((0, width + 1))], room
    for source in reversed([own for own in inputs.sources if own.sample == held and own.factor]):
        stop = source.rows
        while stop and left > room // 8:
            start = max(stop - left, 0)
            piece = np.concatenate(list(_series(source, inputs.selection, sample, start, stop)))
            if len(kept := np.flatnonzero(np.isfinite(piece[:, :-1]).any(axis=1))):
                pieces.insert(0, piece[kept[0] : kept[-1] + 1].copy())
                left -= len(pieces[0])
            stop = start
    table = np.concatenate(pieces)
    return table[:, :-1], table[:, -1]


def _series(
    source: Source, selection: Selection, sample: int, start: int, stop: int
) -> Iterator[Floats]:
    """The tested columns, NaN in rows that are not the sample's, and then the weight."""
    recipe, split = selection.recipe(sample), selection.split_column
    names = [*selection.columns, *filter(None, [split])]
    for frame in read_frames(
        source, recipe, selection.sentinels, names, recipe.formulas, start, stop
    ):
        kept = frame.passes(recipe.cuts)
        if split:
            kept &= equals(frame.column(split), selection.split_values[sample])
        table = np.full((frame.rows, len(selection.columns) + 1), np.nan)
        for position, name in enumerate(selection.columns):
            if (cells := frame.column(name)).dtype != object:
                table[kept, position] = cells[kept]
        table[:, -1] = stored_weights(source, recipe, frame)
        yield table


def _with_running_sums(inputs: Inputs, held: int, threads: Threads) -> Inputs:
    """Mark the steps before each partition, if all of these files' weights count steps."""
    selection, sources = inputs.selection, list(inputs.sources)
    has_array = any(own.weights is not None for own in sources if own.sample == held)
    differ = selection.split_column and len(set(selection.weight_columns)) > 1
    if differ or not (selection.recipe(held).weight or has_array):
        return inputs
    parts = [part for part in inputs.partitions if sources[part[0]].sample == held]
    sums = list(threads.map(partial(_steps_in, inputs), parts))
    marks: dict[int, list[tuple[int, int]]] = {}
    for (number, _, stop), steps in zip(parts, sums, strict=True):
        if steps is None:
            return inputs
        own = marks.setdefault(number, [(0, 0)])
        own.append((stop, own[-1][1] + steps))
    for number, own in marks.items():
        sources[number] = replace(sources[number], steps_before=tuple(own))
    return replace(inputs, sources=tuple(sources))


def _steps_in(inputs: Inputs, partition: Partition) -> int | None:
    number, start, stop = partition
    source, selection, steps = inputs.sources[number], inputs.selection, 0
    recipe = selection.recipe(source.sample)
    for weights in read_weights(source, recipe, selection.sentinels, start, stop):
        if ((weights < 0) | (weights > _MOST_REPEATS) | (weights % 1 != 0)).any():
            return None
        steps += int(weights.sum())
    return steps
