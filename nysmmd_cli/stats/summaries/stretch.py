"""A sample's first usable rows in their order, which the pool has lost."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.support.records import record

_CELLS = 2**17
_LEAST_ROWS, _MOST_ROWS = 512, 16_384
_WIDEST_GAP = 4096  # rows; a wider one is another file, or as good as one
_MOST_SPREAD = 4  # rows with their gaps, for each that there is room for


def _room(values: Floats) -> int:
    return min(max(_CELLS // max(values.shape[1], 1), _LEAST_ROWS), _MOST_ROWS)


@record
class Stretch:
    values: Floats
    places: Integers

    @classmethod
    def of(cls, values: Floats, places: Integers) -> Self:
        return cls(values[: _room(values)].copy(order="F"), places[: _room(values)].copy())

    @property
    def is_full(self) -> bool:
        return len(self.places) == _room(self.values)

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        if parts[0].is_full:
            return parts[0]
        values, places = [part.values for part in parts], [part.places for part in parts]
        return cls.of(np.concatenate(values), np.concatenate(places))

    def with_gaps(self) -> Floats:
        """NaN stands for the rows that were cut, so that walkers keep their turns."""
        gaps = np.diff(self.places, prepend=self.places[0])
        rows = np.cumsum(np.where(gaps > _WIDEST_GAP, 1, gaps))
        rows = rows[rows < _MOST_SPREAD * _room(self.values)]
        table = np.full((rows[-1] + 1, self.values.shape[1]), np.nan, order="F")
        table[rows] = self.values[: len(rows)]
        return table
