"""Turn χ² into z: roughly to rank labellings, and well to print."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record

# A histogram's χ² are for these, from the plainest to the finest.
SHAPES = ("location", "spread", "shape", "shape", "fine structure", "fine structure")
_NO_FREEDOM_Z = -9  # lower than any other
_CLEAR_OF_THE_MEAN = 1.2  # nearer to it, r* is close to 0/0 and the cube root is good
_CHANCE_SIGMAS = 3
_MOST = 0.6  # of the largest excess of χ², which a plainer shape must hold to be named instead


def as_z(chi2: Floats, freedom: Floats | float) -> Floats:
    """Wilson and Hilferty's cube root, which is quick, and too low far out."""
    variance = 2 / (9 * np.maximum(freedom, 1))
    z = (np.cbrt(chi2 / np.maximum(freedom, 1)) - 1 + variance) / np.sqrt(variance)
    return np.where(np.asarray(freedom) > 0, z, _NO_FREEDOM_Z)


def exact_z(chi2: float, freedom: float) -> float:
    """The saddlepoint's r*."""
    if not chi2 > _CLEAR_OF_THE_MEAN * freedom > 0:
        return float(as_z(np.array(chi2), freedom))
    root = math.sqrt(chi2 - freedom - freedom * math.log(chi2 / freedom))
    return root + math.log((chi2 - freedom) / math.sqrt(2 * freedom) / root) / root


def root_of_largest(squares: Floats) -> Floats:
    """For each labelling."""
    return np.sqrt(np.maximum(squares.max(axis=1), 0), dtype=np.float64)


@record
class ChiSquares:
    values: Floats  # by labelling and shape
    freedoms: Floats

    @classmethod
    def total(cls, parts: Sequence[Self]) -> Self:
        values = np.sum([part.values for part in parts], axis=0)
        return cls(values, np.sum([part.freedoms for part in parts], axis=0))

    @property
    def z(self) -> Floats:
        """Of each labelling's best shape."""
        return as_z(self.values, self.freedoms).max(axis=1)

    @property
    def local_z(self) -> float:
        return max(map(exact_z, self.values[0].tolist(), self.freedoms.tolist()))

    @property
    def excess(self) -> Floats:
        """Of the first labelling, over the null's mean."""
        return self.values[0] - self.freedoms

    @property
    def plainest(self) -> int:
        """The first of the shapes that holds most of the difference."""
        clear = self.excess - _CHANCE_SIGMAS * np.sqrt(2 * self.freedoms)
        return int(np.argmax(clear >= min(_MOST * clear.max(), clear.max())))
