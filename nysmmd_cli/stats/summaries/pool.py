"""A uniform sample of rows that merges: the rows with the smallest random keys."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Pool:
    keys: NDArray[np.uint64]
    values: Floats
    weights: Floats
    is_y: Flags
    places: Integers  # these grow in the order of reading

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, index: Integers | Flags | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    @classmethod
    def merge(cls, pools: Sequence[Self], size: int) -> Self:
        """The `size` rows with the smallest keys, in key order, which is a random order."""
        joined = cls(
            *(np.concatenate([getattr(pool, f.name) for pool in pools]) for f in fields(cls))
        )
        return joined.take(np.argsort(joined.keys, kind="stable")[:size])
