"""Exact permutations of the sample labels, drawn again wherever they are needed."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.basics.streams import Purpose, random_bytes, stream
from nysmmd_cli.stats.nulls.blocks import block_counts, hypergeometric

# Both are part of every stream's key: changing one changes every p-value.
BLOCK_ROWS = 4096
GROUP_SIZE = 256


def group_sizes(permutations: int, groups: range) -> list[tuple[int, int]]:
    """Each group's index and its number of permutations; only the last group is short."""
    return [(group, min(GROUP_SIZE, permutations - group * GROUP_SIZE)) for group in groups]


def all_groups(permutations: int) -> range:
    return range(-(-permutations // GROUP_SIZE))  # rounded up


def permuted_labels(
    seed: int, group: int, size: int, *, rows: int, marked: int, start: int, stop: int
) -> Flags:
    """Columns [start, stop) of `size` uniformly random ways to mark `marked` of `rows` rows."""

    def halve(node: int, counts: Integers, left: int, right: int) -> Integers:
        return _left_counts(seed, group, node, counts.astype(np.int64).tobytes(), left, right)

    blocks = block_counts(np.full(size, marked), rows, BLOCK_ROWS, start, stop, halve)
    pieces: list[Flags] = []

    def width_of(block: tuple[int, Integers]) -> int:
        number, _ = block
        return min(BLOCK_ROWS, rows - number * BLOCK_ROWS)  # only the last block is short

    for width, alike in groupby(blocks, width_of):
        numbers, counts = zip(*alike, strict=True)
        rngs = [stream(seed, Purpose.LABELS, group, number) for number in numbers]
        pieces.extend(_subsets(rngs, np.concatenate(counts), width))
    labels = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
    skipped = start % BLOCK_ROWS
    return labels[:, skipped : skipped + stop - start]


@lru_cache(maxsize=256)
def _left_counts(
    seed: int, group: int, node: int, counts: bytes, left: int, right: int
) -> Integers:
    """Cached, since neighbouring chunks share all but the last nodes of their way down the tree."""
    rng = stream(seed, Purpose.LABEL_COUNTS, group, node)
    return hypergeometric(rng, left, right, np.frombuffer(counts, np.int64))


def random_subsets(rng: np.random.Generator, counts: Integers, width: int) -> Flags:
    """For each count, a uniformly random subset of that size among `width` places.

    Places are marked independently, and random ones are then flipped until the count is right.
    No step tells one place from another, so all subsets of a size are equally likely.
    """
    return _subsets([rng], counts, width)[0]


def _subsets(rngs: Sequence[np.random.Generator], counts: Integers, width: int) -> Flags:
    """For each generator, `random_subsets` of its equal share of the counts.

    Taken together they need fewer short steps, for which threads would queue.
    """
    inverted = 2 * counts > width  # then it is quicker to mark the places left out
    wanted = np.where(inverted, width - counts, counts)
    # Among few marks a random place is seldom one to remove. So where under a quarter are wanted,
    # aim two Poisson deviations low and add, and start afresh if that still gives too many.
    sparse = 4 * wanted < width
    aim = np.maximum(np.where(sparse, wanted - 2 * np.sqrt(wanted), wanted), 0)
    subsets = _independent_marks(rngs, aim, width)

    marks = subsets.reshape(-1, width)  # a view, with a row for each count
    marked = np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=np.int64)
    overshot = sparse & (marked > wanted)
    marks[overshot], marked[overshot] = False, 0
    _mend(rngs, marks, surplus=marked - wanted)
    if inverted.any():
        marks ^= inverted[:, None]
    return subsets


def _independent_marks(rngs: Sequence[np.random.Generator], aim: Floats, width: int) -> Flags:
    """About `aim` marks in each row: a place is marked if its random byte is below a threshold."""
    thresholds = np.rint(256 * aim / width).astype(np.uint8).reshape(len(rngs), -1, 1)
    marks = np.empty((len(rngs), len(aim) // len(rngs), width), bool)
    for rng, own, own_thresholds in zip(rngs, marks, thresholds, strict=True):
        np.less(random_bytes(rng, own.size).reshape(own.shape), own_thresholds, out=own)
    return marks


def _mend(rngs: Sequence[np.random.Generator], marks: Flags, surplus: Integers) -> None:
    """Flip random places, in place, until no row has a surplus or a lack of marks."""
    size, width = marks.shape
    flat = marks.reshape(-1)
    removing, adding = surplus > 0, surplus <= 0
    owed = np.abs(surplus)
    bounds = np.arange(size + 1, dtype=np.int32) * np.int32(width)
    starts = bounds[:-1]
    while len(places := starts.repeat(owed)):
        # Each row draws as many places as it owes flips.
        needs = zip(rngs, owed.reshape(len(rngs), -1).sum(axis=1).tolist(), strict=True)
        places += np.concatenate([rng.integers(width, size=n, dtype=np.int32) for rng, n in needs])
        # A place counts if flipping it helps, and only once.
        places = places.compress(flat.take(places) == removing.repeat(owed))
        places.sort()
        is_new = np.ones(len(places), bool)
        np.not_equal(places[1:], places[:-1], out=is_new[1:])
        places = places[is_new]

        row_edges = places.searchsorted(bounds)
        flipped = row_edges[1:] - row_edges[:-1]
        flat.put(places, adding.repeat(flipped))
        owed -= flipped
