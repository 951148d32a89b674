"""Pass 2: add up the embeddings under every labelling, over any range of the pooled rows."""

from collections.abc import Iterator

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
