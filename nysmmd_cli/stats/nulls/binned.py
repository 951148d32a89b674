"""Deal each sample's rows into random bins."""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Chunk, Integers
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.nulls.blocks import block_counts, multivariate_hypergeometric
from nysmmd_cli.stats.nulls.resampling import Resampling

BLOCK_ROWS = 65536  # part of every stream's key


class Binned(Resampling):
    """Sums over bins serve any number of permutations, so the rows are read once."""

    @property
    def chunk_rows(self) -> int:
        return BLOCK_ROWS

    @property
    def sweeps(self) -> int:
        return 1


def deal(seed: int, sample: int, sizes: Integers, start: int, stop: int) -> Integers:
    """The bins of a sample's rows [start, stop) in a uniformly random partition of it.

    Bins of consecutive rows, or dealt in turn, would ruin the power or the level on a sorted file.
    """

    def halve(node: int, counts: Integers, left: int, _: int) -> Integers:
        rng = stream(seed, Purpose.BIN_COUNTS, sample, node)
        return multivariate_hypergeometric(rng, counts, left)

    pieces = [np.empty(0, np.int64)]
    for block, counts in block_counts(sizes, int(sizes.sum()), BLOCK_ROWS, start, stop, halve):
        bins = np.repeat(np.arange(len(sizes)), counts)
        stream(seed, Purpose.BINS, sample, block).shuffle(bins)
        first_row = block * BLOCK_ROWS
        pieces.append(bins[max(start - first_row, 0) : stop - first_row])
    return np.concatenate(pieces)


def chunk_bins(seed: int, sizes: Sequence[Integers], chunk: Chunk) -> tuple[Integers, Integers]:
    """The rows' bins, with Y's after X's, in rising order; and the order that sorts the rows so."""
    bins = np.empty(len(chunk.points), np.int16)
    for sample, start in enumerate((chunk.x_before, chunk.y_before)):
        own = chunk.is_y == sample
        stop = start + int(np.count_nonzero(own))
        first_bin = sample * len(sizes[0])
        bins[own] = first_bin + deal(seed, sample, sizes[sample], start, stop)
    order = np.argsort(bins, kind="stable")
    return bins[order], order


def even_sizes(rows: int, most: int) -> Integers:
    """Of up to `most` bins that hold every row."""
    count = min(rows, most)
    edges = np.arange(count + 1) * rows // count
    return np.diff(edges)
