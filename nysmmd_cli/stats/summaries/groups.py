"""Count a sample's groups in bounded memory, from those with the smallest random keys."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.hashes import KEY_RANGE, Keys
from nysmmd_cli.stats.summaries.weights import WeightSums
from nysmmd_cli.support.records import record

KEPT_GROUPS = 2**20  # past these, their number is an estimate, good to 0.1%
_LAST_KEY = np.iinfo(np.uint64).max


@record
class GroupCount:
    count: int
    weights: WeightSums  # of whole groups; without weights, of their rows


@record
class GroupSketch:
    keys: Keys  # distinct, and rising
    weights: Floats

    @classmethod
    def of(cls, keys: Keys, weights: Floats) -> Self:
        """From the group's key and the weight of each row."""
        order = np.argsort(keys, kind="stable")
        keys, weights = keys[order], weights[order]
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1])[: len(keys)])
        sums = np.add.reduceat(weights, starts)
        return cls(keys[starts[:KEPT_GROUPS]], sums[:KEPT_GROUPS].copy())

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        keys = np.concatenate([part.keys for part in parts])
        return cls.of(keys, np.concatenate([part.weights for part in parts]))

    @property
    def _is_whole(self) -> bool:
        return len(self.keys) < KEPT_GROUPS

    @property
    def count(self) -> int:
        if self._is_whole:
            return len(self.keys)
        return round((len(self.keys) - 1) * KEY_RANGE / float(self.keys[-1]))

    def counted(self) -> GroupCount:
        factor, weights = self.count / len(self.keys), self.weights
        total, squares = factor * float(weights.sum()), factor * float(weights @ weights)
        return GroupCount(self.count, WeightSums(total, squares, float(np.abs(weights).max())))

    def edges(self, sizes: Integers) -> Keys:
        """The keys that part the groups into bins of these sizes."""
        before = np.cumsum(sizes)[:-1]
        if self._is_whole:
            return np.append(self.keys, np.uint64(_LAST_KEY))[before]
        return np.array([int(n) * _LAST_KEY // self.count for n in before], np.uint64)
