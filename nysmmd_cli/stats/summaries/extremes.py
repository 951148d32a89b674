"""Each column's lowest and highest values, of which the pool holds few or none."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record

KEPT = 128  # at each end


@record
class Extremes:
    """By column and rank, the outermost first. Infinities stand where there are too few rows."""

    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, values: Floats, known: Self | None = None) -> Self:
        """Values that could not get in among the `known` ones may be left out."""
        lowest, highest = np.full((2, values.shape[1], KEPT), np.inf)
        for column, own in enumerate(values.T):
            low = own[own < known.lowest[column, -1]] if known else own
            high = own[own > known.highest[column, -1]] if known else own
            lowest[column, : min(len(low), KEPT)] = _least(low)
            highest[column, : min(len(high), KEPT)] = _least(-high)
        return cls(lowest, -highest)

    @classmethod
    def merge(cls, parts: Sequence[Self]) -> Self:
        lowest = np.sort(np.hstack([part.lowest for part in parts]))[:, :KEPT]
        highest = -np.sort(-np.hstack([part.highest for part in parts]))[:, :KEPT]
        return cls(lowest.copy(), highest.copy())

    def ends(self, column: int) -> tuple[Floats, Floats]:
        low, high = self.lowest[column], self.highest[column]
        return low[np.isfinite(low)], high[np.isfinite(high)]


def _least(values: Floats) -> Floats:
    return np.sort(np.partition(values, KEPT)[:KEPT] if len(values) > KEPT else values)
