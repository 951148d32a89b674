"""Between the passes of a scan: find the pulls at which X's rows match Y's best."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs, Partition
from nysmmd_cli.inputs.rows.blending import Blend
from nysmmd_cli.inputs.rows.selection import Selection, read_rows, rows_of, selected_frames
from nysmmd_cli.inputs.rows.source import Frame, Source
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.basics.hashes import KEY_RANGE
from nysmmd_cli.stats.basics.streams import row_keys
from nysmmd_cli.stats.nuisances.morph import parabola_terms
from nysmmd_cli.stats.nuisances.profiles import Features
from nysmmd_cli.stats.nuisances.row_fit import GROUPS, RowFit, RowFitter, WeightedRows
from nysmmd_cli.stats.nuisances.slopes import means_of
from nysmmd_cli.stats.scan.cells.layout import Layout
from nysmmd_cli.support.threads import Threads

_ROWS_IN_MEMORY = 30_000  # usable ones of X; in a wide table, as many as the pool has
_CELLS_IN_MEMORY = 400_000
_TIGHT_CUT = 0.25  # if fewer rows pass, those that no nuisance brings in are not kept
_REACH = 4  # the largest pull for which rows are kept
_FINEST_STEP = 1 / 16  # between the pulls at which those rows are looked for
_APART_FROM_THE_POOLS = 3


def blended(inputs: Inputs, pulls: Floats | None) -> Selection:
    """With X at these pulls, or at its nominal values."""
    selection, blend = inputs.selection, None
    if pulls is not None:
        sides = [nuisance.sides for nuisance in inputs.nuisances]
        count = sum(side is not None for own in sides for side in own)
        linear, quadratic = parabola_terms(sides, count)
        smooth = pulls @ linear + pulls**2 @ quadratic
        stepwise = pulls @ linear + np.abs(pulls) @ quadratic
        blend = Blend(tuple(smooth.tolist()), tuple(stepwise.tolist()))
    x, y = selection.recipes
    return replace(selection, recipes=(replace(x, blend=blend), y))


def fit_rows(pilot: Pilot, threads: Threads) -> RowFit:
    inputs, seed = pilot.inputs, pilot.settings.seed
    wanted = max(
        min(_ROWS_IN_MEMORY, _CELLS_IN_MEMORY // len(pilot.names)), pilot.settings.pool_size
    )
    share = min(wanted / pilot.sizes[0], 1)
    threads.progress.stage("Fitting the nuisances")
    frames = _in_memory(pilot, share, threads)
    pooled = pilot.values, pilot.masses, pilot.ends(), sum(pilot.sizes)
    is_plain = np.array([name not in inputs.selection.codings for name in pilot.names])
    layout = Layout.fit(*pooled).with_pairs(*pooled, pilot.names, is_plain)
    features = Features.fit(layout, pilot.values, pilot.masses)

    def rows_at(pulls: Floats) -> WeightedRows:
        selection, parts = blended(inputs, pulls), []
        for source, frame in frames:
            for rows in rows_of(source, selection, [frame.redefined(selection.recipe(0))]):
                assert rows.weights is not None
                groups = row_keys(seed, _APART_FROM_THE_POOLS, source.index, rows.places) % GROUPS
                own = (pilot.scaling.narrowed(rows.values), rows.weights, groups.astype(np.intp))
                parts.append([column[~rows.is_y] for column in own])
        found = WeightedRows(*map(np.concatenate, zip(*parts, strict=True)))
        if not found.weights.sum() > 0:
            raise _not_converged(pilot, pulls, "X has no weight left")
        return found

    def sums_of(values: Floats, weights: Floats) -> Floats:
        return features.sums(
            pilot.scaling.narrowed(values), weights, np.zeros(len(values), np.intp), 1
        )

    pool_y = pilot.sample_pools[1]
    is_all_in_memory = share == 1 and len(pool_y) == pilot.sizes[1]
    found = RowFitter(features, rows_at, share, pilot.effective_sizes[1], threads.map).fit(
        len(inputs.nuisances),
        means_of(sums_of(pool_y.values, pool_y.weights)),
        None if is_all_in_memory else _StreamedGap(inputs, sums_of, threads),
    )
    if not found.is_converged:
        raise _not_converged(pilot, found.posterior.pulls, "its steps do not settle")
    return replace(found, nominal_yield=pilot.weights[0].total)


def _not_converged(pilot: Pilot, pulls: Floats, cause: str) -> InputError:
    name, pull = max(zip(pilot.nuisances, pulls, strict=True), key=lambda pair: abs(pair[1]))
    return InputError(
        f"{pilot.settings.systematics}: the fit did not converge, so there is no p-value: {cause}, "
        f"with {name.name} pulled furthest, to {pull:+.1f}. Check that the variations are smooth "
        "and of the right size, and scan without --systematics to see what differs."
    )


def _in_memory(pilot: Pilot, share: float, threads: Threads) -> list[tuple[Source, Frame]]:
    """This share of X's rows, as they are before any definition or cut."""
    inputs = pilot.inputs
    of_x = [part for part in inputs.partitions if not inputs.sources[part[0]].sample]
    is_tight = pilot.sizes[0] < _TIGHT_CUT * sum(stop - start for _, start, stop in of_x)

    def frames_of(partition: Partition) -> Iterator[tuple[Source, Frame]]:
        number, start, stop = partition
        source = inputs.sources[number]

        def is_drawn(places: Integers) -> Flags:
            keys = row_keys(pilot.settings.seed, _APART_FROM_THE_POOLS, source.index, places)
            return keys / KEY_RANGE <= share

        for frame in selected_frames(source, inputs.selection, start, stop, is_drawn):
            yield source, frame.kept(_may_pass(inputs, source, frame)) if is_tight else frame

    return [pair for own in threads.map(lambda part: list(frames_of(part)), of_x) for pair in own]


def _may_pass(inputs: Inputs, source: Source, frame: Frame) -> Flags:
    def passes_at(pulls: Floats) -> Flags:
        selection = blended(inputs, pulls)
        return frame.redefined(selection.recipe(0)).passes(selection.cuts_of(source))

    def between(low: Floats, high: Floats, at_low: Flags, at_high: Flags) -> Flags:
        """Rows can cross a narrow window unseen, so look closer if the two ends share few."""
        is_covered = 4 * np.sum(at_low & at_high) >= min(at_low.sum(), at_high.sum())
        if is_covered or np.abs(high - low).max() <= _FINEST_STEP:
            return at_low | at_high
        at_middle = passes_at(middle := (low + high) / 2)
        return between(low, middle, at_low, at_middle) | between(middle, high, at_middle, at_high)

    count = len(inputs.nuisances)
    found = at_zero = passes_at(zero := np.zeros(count))
    for unit in (*np.eye(count), np.ones(count) / 2):
        for far in (-_REACH * unit, _REACH * unit):
            at_half = passes_at(half := far / 2)
            found = found | between(zero, half, at_zero, at_half)
            found |= between(half, far, at_half, passes_at(far))
    return found


class _StreamedGap:
    """Y's mean features less X's at some pulls, from all rows. Y's own files are read once."""

    def __init__(
        self, inputs: Inputs, sums_of: Callable[[Floats, Floats], Floats], threads: Threads
    ) -> None:
        self._inputs, self._sums_of, self._threads = inputs, sums_of, threads
        self._of_y: Floats | None = None

    def __call__(self, pulls: Floats) -> Floats:
        inputs, is_first = self._inputs, self._of_y is None
        parts = [own for own in inputs.partitions if is_first or not inputs.sources[own[0]].sample]
        self._threads.progress.stage("Refining the fit", sum(b - a for _, a, b in parts))
        sums = self._threads.map(partial(self._sums, blended(inputs, pulls)), parts)
        of_x, of_y = reduce(np.add, sums)
        if self._of_y is None:
            self._of_y = means_of(of_y)
        return self._of_y - means_of(of_x)

    def _sums(self, selection: Selection, partition: Partition) -> Floats:
        number, start, stop = partition
        total = np.zeros((2, 1, 1))
        for rows in read_rows(self._inputs.sources[number], selection, start, stop):
            assert rows.weights is not None
            samples = (~rows.is_y, rows.is_y)
            total = total + [self._sums_of(rows.values[own], rows.weights[own]) for own in samples]
            self._threads.tick(rows.read)
        return total
