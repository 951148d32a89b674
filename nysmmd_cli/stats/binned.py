"""Deal each sample's rows into random bins, and sum features over each bin."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nysmmd_cli.stats.arrays import Chunk, Floats, Integers
from nysmmd_cli.stats.counts import block_counts, multivariate_hypergeometric
from nysmmd_cli.stats.features import FeatureMap
from nysmmd_cli.stats.resampling import map_columns
from nysmmd_cli.stats.streams import Purpose, stream

BLOCK_ROWS = 65536  # part of every stream's key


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
        pieces.append(bins[max(start - block * BLOCK_ROWS, 0) : stop - block * BLOCK_ROWS])
    return np.concatenate(pieces)


def chunk_bins(seed: int, sizes: Sequence[Integers], chunk: Chunk) -> tuple[Integers, Integers]:
    """The rows' bins, with Y's after X's, in rising order; and the order that sorts the rows so."""
    bins = np.empty(len(chunk.points), np.int16)
    for sample, start in enumerate((chunk.x_before, chunk.y_before)):
        own = chunk.is_y == sample
        stop = start + int(np.count_nonzero(own))
        bins[own] = sample * len(sizes[0]) + deal(seed, sample, sizes[sample], start, stop)
    order = np.argsort(bins, kind="stable")
    return bins[order], order


def feature_sums(
    maps: Sequence[FeatureMap],
    points: Floats,
    bins: Integers,
    count: int,
    weights: Floats | None = None,
) -> Floats:
    """For each of `count` bins; the points are in the order of theirs."""
    sums = np.zeros((count, sum(feature_map.size for feature_map in maps)))
    for feature_map, columns in map_columns(maps):
        factors = (np.ones(len(bins)) if weights is None else weights).astype(
            feature_map.mean.dtype
        )
        for part, tile in feature_map.tiles(points):
            own_bins = bins[part]
            edges = [0, *(np.flatnonzero(np.diff(own_bins)) + 1).tolist(), len(tile)]
            runs = np.empty((len(edges) - 1, feature_map.size), tile.dtype)
            for run, (low, high) in zip(runs, pairwise(edges), strict=True):
                np.dot(factors[part][low:high], tile[low:high], out=run)
            sums[own_bins[edges[:-1]], columns] += runs
    return sums


def even_sizes(rows: int, most: int) -> Integers:
    """Of up to `most` bins that hold every row."""
    return np.diff(np.arange((count := min(rows, most)) + 1) * rows // count)
