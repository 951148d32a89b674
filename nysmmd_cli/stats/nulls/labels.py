"""Exact permutations of the sample labels, drawn again wherever they are needed."""

from functools import lru_cache

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Integers
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.native.subsets import random_subsets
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

    pieces = [
        random_subsets(
            stream(seed, Purpose.LABELS, group, block),
            counts,
            min(BLOCK_ROWS, rows - block * BLOCK_ROWS),  # only the last block is short
        )
        for block, counts in block_counts(
            np.full(size, marked), rows, BLOCK_ROWS, start, stop, halve
        )
    ]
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
