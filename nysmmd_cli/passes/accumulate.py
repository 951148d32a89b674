"""Pass 2: add up the embeddings under every labelling, over any range of the pooled rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nysmmd_cli.inputs.usable_rows import Piece, UsableRows
from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.scaling import Scaling
from nysmmd_cli.stats.arrays import Floats, Mapper, Sums, added
from nysmmd_cli.stats.resampling import Resampling


@dataclass(frozen=True)
class Job:
    """All that pass 2 needs, and small enough to send to every worker."""

    pooled: UsableRows
    scaling: Scaling
    resampling: Resampling


@dataclass(frozen=True)
class Tally:
    """How far pass 2 has come."""

    sweep: int = 0
    row: int = 0
    sums: Sums = None  # of this sweep, up to that row
    statistics: tuple[Floats, ...] = ()  # of the finished sweeps, the observed one first
    difference: Floats | None = None  # this and the details are the first sweep's
    details: dict[str, Any] = field(default_factory=dict)

    def with_sums(self, row: int, sums: Sums) -> "Tally":
        return replace(self, row=row, sums=sums if self.sums is None else added(self.sums, sums))

    def with_sweep(self, closed: Sweep) -> "Tally":
        if not self.sweep:
            return Tally(1, 0, None, (closed.statistics,), closed.difference, closed.details)
        statistics = (*self.statistics, closed.statistics[1:])
        return replace(self, sweep=self.sweep + 1, row=0, sums=None, statistics=statistics)

    @property
    def whole(self) -> Sweep:
        assert self.difference is not None
        return Sweep(np.concatenate(self.statistics), self.difference, self.details)


def chunk_sums(
    job: Job, sweep: int, start: int, stop: int, mapper: Mapper = map
) -> Iterator[tuple[int, Sums]]:
    """The sums of each chunk of rows [start, stop), in order, with the row at which it ends."""

    def sums_of(piece: Piece) -> tuple[int, Sums]:
        return piece.stop, job.resampling.accumulate(job.scaling.chunk(piece), sweep)

    return mapper(sums_of, job.pooled.chunks(start, stop, job.resampling.chunk_rows))


def range_sums(
    job: Job,
    sweep: int,
    start: int,
    stop: int,
    mapper: Mapper = map,
    tick: Callable[[int], None] | None = None,
) -> Sums:
    """The sums of rows [start, stop), which must not be empty."""
    total = None
    for row, sums in chunk_sums(job, sweep, start, stop, mapper):
        total = sums if total is None else added(total, sums, in_place=True)
        if tick:
            tick(row - start)
        start = row
    assert total is not None
    return total
