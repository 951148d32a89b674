"""Hashes of rows' contents, which do not depend on where the rows lie."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.stats.basics.arrays import Floats

Keys = NDArray[np.uint64]
KEY_RANGE = 2.0**64
GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴/φ


def mixed(keys: Keys) -> Keys:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014). No two keys give the same."""
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(multiplier)
    return keys ^ (keys >> np.uint64(31))


def combined(first: Keys, others: Iterable[Keys]) -> Keys:
    for other in others:
        first = mixed(first + GOLDEN_RATIO) ^ other
    return mixed(first)


def bits_of(values: Floats) -> Keys:
    return (np.asarray(values, np.float64) + 0.0).view(np.uint64)  # adding zero clears -0.0
