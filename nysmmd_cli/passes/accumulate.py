"""Pass 2: add up the embeddings under every labelling, over any range of the pooled rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.usable_rows import Piece, UsableRows, varied_rows
from nysmmd_cli.passes.scaling import Scaling
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.regions import ScanResult
from nysmmd_cli.stats.basics.arrays import Floats, Mapper
from nysmmd_cli.stats.basics.streams import row_keys
from nysmmd_cli.stats.basics.sums import BinSums, KernelSums, Sums
from nysmmd_cli.stats.kernel.loop import feature_sums
from nysmmd_cli.stats.nuisances.morph import VariedMeans
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.support.records import record

_REREAD_ROWS = 2**19
_APART_FROM_THE_POOLS = 2  # whose keys are those of the samples 0 and 1


@record
class Job:
    """All that pass 2 needs, and small enough to send to every worker."""

    pooled: UsableRows
    scaling: Scaling
    resampling: Resampling

    @property
    def sweeps(self) -> int:
        """One for each variation that is read apart, and then those over X and Y."""
        return len(self.pooled.inputs.rereads) + self.resampling.sweeps


@record
class Tally:
    """How far pass 2 has come."""

    sweep: int = 0
    row: int = 0
    sums: Sums | None = None  # of this sweep, up to that row
    statistics: tuple[Floats, ...] = ()  # of the finished sweeps, the observed one first
    yield_draws: tuple[Floats, ...] = ()
    rereads: tuple[Floats, ...] = ()
    # These are the first sweep's.
    difference: Floats | None = None
    scan: ScanResult | None = None
    varied: VariedMeans | None = None

    def with_sums(self, row: int, sums: Sums) -> "Tally":
        """The scan's `sums` are large, so they are used up to hold the total."""
        if self.sums:
            sums = sums.plus(self.sums, in_place=isinstance(sums, BinSums) and sums.is_writable)
        return replace(self, row=row, sums=sums)

    def with_reread(self) -> "Tally":
        assert isinstance(self.sums, KernelSums)
        return Tally(self.sweep + 1, rereads=(*self.rereads, self.sums.table))

    def with_sweep(self, closed: Sweep) -> "Tally":
        tally = replace(self, sweep=self.sweep + 1, row=0, sums=None)
        tally = replace(tally, yield_draws=(*self.yield_draws, closed.yield_draws))
        if self.statistics:
            return replace(tally, statistics=(*self.statistics, closed.statistics[1:]))
        tally = replace(tally, difference=closed.difference, scan=closed.scan, varied=closed.varied)
        return replace(tally, statistics=(closed.statistics,))

    @property
    def whole(self) -> Sweep:
        assert self.difference is not None
        statistics, yield_draws = (
            np.concatenate(self.statistics),
            np.concatenate([[], *self.yield_draws]),
        )
        return Sweep(statistics, self.difference, self.scan, self.varied, yield_draws)


def chunk_sums(
    job: Job, sweep: int, start: int, stop: int, mapper: Mapper = map
) -> Iterator[tuple[int, Sums]]:
    """The sums of each chunk of rows [start, stop), in order, with the row at which it ends."""
    rereads = job.pooled.inputs.rereads
    if sweep < len(rereads):
        ends = [start, *range((start // _REREAD_ROWS + 1) * _REREAD_ROWS, stop, _REREAD_ROWS), stop]
        yield from mapper(partial(_reread_sums, job, rereads[sweep]), pairwise(ends))
        return

    def begun(piece: Piece) -> tuple[int, Callable[[Sums | None], Sums]]:
        return piece.stop, job.resampling.deferred(job.scaling.chunk(piece), sweep - len(rereads))

    size, sums = job.resampling.chunk_rows, None
    for row, finish in mapper(begun, job.pooled.chunks(start, stop, size)):
        sums = finish(sums)  # a wide table's chunk comes in several pieces
        if row == stop or not row % size:
            yield row, sums
            sums = None


def _reread_sums(job: Job, inputs: Inputs, span: tuple[int, int]) -> tuple[int, Sums]:
    """Σw·features of a variation of X, then Σw and Σw². Its files are shared out as X and Y are.

    Where the noise of the variations is wanted, there is a row of these for each random group.
    """
    maps, count = job.resampling.maps, job.pooled.inputs.noise_groups
    sums = np.zeros((count, job.resampling.width + 2))
    for rows in varied_rows(inputs, *span, job.pooled.rows):
        keys = row_keys(job.resampling.seed, _APART_FROM_THE_POOLS, rows.file, rows.places)
        groups = (keys % count).astype(np.int16)
        order = np.argsort(groups, kind="stable")
        groups, weights = groups[order], rows.weights[order]
        points = job.scaling.apply(rows.values[order])
        unit = np.abs(weights).max() or 1.0  # float32 has too little range for some weights
        sums[:, :-2] += unit * feature_sums(maps, points, groups, count, weights / unit)
        sums[:, -2] += np.bincount(groups, weights, count)
        sums[:, -1] += np.bincount(groups, weights**2, count)
    return span[1], KernelSums(sums if count > 1 else sums[0])


def range_sums(
    job: Job,
    sweep: int,
    start: int,
    stop: int,
    mapper: Mapper = map,
    tick: Callable[[int], None] | None = None,
) -> Sums:
    """The sums of rows [start, stop), which must not be empty."""
    total: Sums | None = None
    for row, sums in chunk_sums(job, sweep, start, stop, mapper):
        total = sums.taking_in(total)
        if tick:
            tick(row - start)
        start = row
    assert total is not None
    return total
