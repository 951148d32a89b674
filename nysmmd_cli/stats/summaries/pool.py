"""A uniform sample of rows that merges: the rows with the smallest random keys."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers, row_tiles
from nysmmd_cli.support.records import record


@record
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
        pools = [pool for pool in pools if len(pool)] or pools[:1]
        keys = np.concatenate([pool.keys for pool in pools])
        order = np.argsort(keys, kind="stable")[:size]
        if len(pools) == 1 and np.array_equal(order, np.arange(len(keys))):
            return replace(pools[0], values=np.ascontiguousarray(pools[0].values))
        return cls(
            keys[order],
            _joined_rows([pool.values for pool in pools], order),
            np.concatenate([pool.weights for pool in pools])[order],
            np.concatenate([pool.is_y for pool in pools])[order],
            np.concatenate([pool.places for pool in pools])[order],
        )


def _joined_rows(tables: Sequence[Floats], order: Integers) -> Floats:
    """`np.concatenate(tables)[order]`, with no copy of all the tables. No row is taken twice."""
    joined = np.empty((len(order), tables[0].shape[1]), np.result_type(*{t.dtype for t in tables}))
    targets = np.full(sum(map(len, tables)), -1)
    targets[order] = np.arange(len(order))
    for table in tables:
        own, targets = np.split(targets, [len(table)])
        for part in row_tiles(table):
            kept = own[part] >= 0
            joined[own[part][kept]] = table[part][kept]
    return joined
