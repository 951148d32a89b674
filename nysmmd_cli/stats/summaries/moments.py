"""Column moments that merge, so that a sample can be summarised in any number of pieces."""

from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record


@record
class Moments:
    count: int
    mean: Floats
    squares: Floats  # the summed squared deviations from the mean
    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        if not len(values):
            zeros = np.zeros(values.shape[1])
            return cls(count=0, mean=zeros, squares=zeros, low=zeros + np.inf, high=zeros - np.inf)
        with np.errstate(over="ignore", invalid="ignore"):  # the caller reports an overflow
            mean = values.mean(axis=0)
            deviations = values - mean
            squares = np.einsum("ij,ij->j", deviations, deviations)
        return cls(len(values), mean, squares, values.min(axis=0), values.max(axis=0))

    def merge(self, other: Self) -> Self:
        """The pairwise update of Chan, Golub and LeVeque, which keeps its digits at any offset."""
        if not (self.count and other.count):
            return self if self.count else other
        count = self.count + other.count
        with np.errstate(over="ignore", invalid="ignore"):
            gap = other.mean - self.mean
            return type(self)(
                count=count,
                mean=self.mean + gap * (other.count / count),
                squares=self.squares + other.squares + gap**2 * (self.count * other.count / count),
                low=np.minimum(self.low, other.low),
                high=np.maximum(self.high, other.high),
            )

    @property
    def deviation(self) -> Floats:
        return np.sqrt(self.squares / self.count)
