"""Random streams addressed by key, so that any process can draw any of them."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.stats.basics.arrays import Flags, Integers
from nysmmd_cli.stats.basics.hashes import GOLDEN_RATIO, Keys, mixed


class Purpose(IntEnum):
    """The first part of every key. Stored work depends on these numbers."""

    POOL = 0
    FEATURES = 1
    LABEL_COUNTS = 2
    LABELS = 3
    COIN = 4
    BIN_COUNTS = 5
    BINS = 6
    SIGNS = 7
    POWER = 8
    SCAN = 9
    TYPICAL = 10
    POOLED_NULL = 11
    YIELDS = 12
    GROUPS = 13
    ROUNDING = 14


def stream(seed: int, purpose: Purpose, first: int = 0, second: int = 0) -> np.random.Generator:
    # Spawn keys collide unless they have one length and every part is below 2**32.
    key = (int(purpose), *divmod(first, 2**32), *divmod(second, 2**32))
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def random_bytes(rng: np.random.Generator, count: int) -> NDArray[np.uint8]:
    words = rng.bit_generator.random_raw(-(-count // 8))
    return words.astype("<u8", copy=False).view(np.uint8)[:count]


def origin(seed: int, purpose: Purpose, first: int = 0, second: int = 0) -> np.uint64:
    """A random number to key a hash with."""
    return np.uint64(stream(seed, purpose, first, second).bit_generator.random_raw())


def row_keys(seed: int, sample: int, file_index: int, rows: Integers) -> Keys:
    """A random key for each row of a file, from its place."""
    return keys_in_files(seed, sample, [file_index], 0, rows)


def keys_in_files(
    seed: int, sample: int, file_indices: Sequence[int], files: Integers | int, rows: Integers
) -> Keys:
    """The same for rows of several files. `files` are positions among the `file_indices`."""
    starts = np.array([origin(seed, Purpose.POOL, sample, index) for index in file_indices])
    return mixed(rows.astype(np.uint64) * GOLDEN_RATIO + starts[files])


def group_keys(seed: int, is_y: Flags, groups: Keys) -> Keys:
    """A random key for each row's group. X and Y share no group, whatever they call theirs."""
    of_x, of_y = (origin(seed, Purpose.GROUPS, sample) for sample in (0, 1))
    return mixed(groups + np.where(is_y, of_y, of_x))
