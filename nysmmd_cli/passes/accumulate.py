"""Pass 2: add up the embeddings under every labelling, over any range of the pooled rows."""

from collections.abc import Callable, Iterator

import numpy as np

from nysmmd_cli.passes.plan import Job
from nysmmd_cli.passes.pooled import Piece
from nysmmd_cli.stats.arrays import Floats, Mapper


def chunk_sums(
    job: Job, sweep: int, start: int, stop: int, mapper: Mapper = map
) -> Iterator[tuple[int, Floats]]:
    """The sums of each chunk of rows [start, stop), in order, with the row at which it ends."""

    def sums_of(piece: Piece) -> tuple[int, Floats]:
        return piece.stop, job.resampling.accumulate(job.scaling.chunk(piece), sweep)

    return mapper(sums_of, job.pooled.chunks(start, stop, job.resampling.chunk_rows))


def range_sums(
    job: Job,
    sweep: int,
    start: int,
    stop: int,
    mapper: Mapper = map,
    tick: Callable[[int], None] | None = None,
) -> Floats:
    """The sums of rows [start, stop), which must not be empty."""
    total = None
    for row, sums in chunk_sums(job, sweep, start, stop, mapper):
        total = sums if total is None else np.add(total, sums, out=total)
        if tick:
            tick(row - start)
        start = row
    assert total is not None
    return total
