"""A list of numbers in each row, held as one array of them all."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.columns.cells import alike

BOOLEAN_TYPE = re.compile(r"(list of )*bool(\[.*\])?")


@dataclass(frozen=True, eq=False)
class Lists:
    values: NDArray[Any]
    lengths: NDArray[Any]
    missing: NDArray[Any]  # the rows that have no list, not even an empty one; their length is 0
    shape: tuple[int, ...] = ()  # of every row, if it is fixed; the last axis runs fastest
    is_condition: bool = False

    @classmethod
    def of_rows(cls, rows: Sequence[Any]) -> "Lists":
        missing = np.array([row is None for row in rows], bool)
        lengths = np.array([0 if row is None else len(row) for row in rows], np.int64)
        filled = [np.asarray(row) for row, length in zip(rows, lengths, strict=True) if length]
        return cls(np.concatenate(alike(filled)) if filled else np.empty(0), lengths, missing)

    @classmethod
    def of_block(cls, block: NDArray[Any], shape: tuple[int, ...]) -> "Lists":
        lengths = np.full(len(block), math.prod(shape))
        return cls(block.ravel(), lengths, np.zeros(len(block), bool), shape)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        return np.concatenate([np.zeros(1, np.int64), np.cumsum(self.lengths)])

    @cached_property
    def owners(self) -> NDArray[Any]:
        """The row of each value."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, rows: slice) -> "Lists":
        start, stop, _ = rows.indices(len(self))
        values = self.values[self.offsets[start] : self.offsets[stop]]
        return replace(self, values=values, lengths=self.lengths[rows], missing=self.missing[rows])

    def kept(self, rows: NDArray[Any]) -> "Lists":
        values = self.values[rows[self.owners]]
        return replace(self, values=values, lengths=self.lengths[rows], missing=self.missing[rows])

    def without(self, rows: NDArray[Any]) -> "Lists":
        """With the lists of these rows made missing."""
        if not rows.any():
            return self
        values, lengths = self.values[~rows[self.owners]], np.where(rows, 0, self.lengths)
        return replace(self, values=values, lengths=lengths, missing=self.missing | rows)
