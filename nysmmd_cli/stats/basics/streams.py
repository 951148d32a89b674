"""Random streams addressed by key, so that any process can draw any of them."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.stats.basics.arrays import Integers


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


def stream(seed: int, purpose: Purpose, first: int = 0, second: int = 0) -> np.random.Generator:
    # Spawn keys collide unless they have one length and every part is below 2**32.
    key = (int(purpose), *divmod(first, 2**32), *divmod(second, 2**32))
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def random_bytes(rng: np.random.Generator, count: int) -> NDArray[np.uint8]:
    words = rng.bit_generator.random_raw(-(-count // 8))
    return words.astype("<u8", copy=False).view(np.uint8)[:count]


def row_keys(seed: int, sample: int, file_index: int, rows: Integers) -> NDArray[np.uint64]:
    """A random key for each row of a file: SplitMix64 (Steele, Lea and Flood 2014) of its place."""
    origin = stream(seed, Purpose.POOL, sample, file_index).bit_generator.random_raw()
    keys = rows.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(origin)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys ^= keys >> np.uint64(shift)
        keys *= np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))
