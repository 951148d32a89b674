"""What one view sees at one place."""

import math
from dataclasses import dataclass

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats

Span = tuple[int, int]  # a half-open range of a column's cells


@dataclass(frozen=True)
class Look:
    """All but `z`, which has an entry for each labelling, describes the first labelling."""

    view: str
    z: Floats
    columns: tuple[int, ...] = ()  # if it looks at no more than two
    what: str = ""
    signs: tuple[float, ...] = ()
    region: tuple[Span, ...] = ()
    shares: Floats | None = None  # of each column, in a view of them all
    exact_z: float | None = None  # where `z` is too rough to print
    asides: tuple["Look", ...] = ()  # weaker places, which describe and are not ranked

    @property
    def local_z(self) -> float:
        return float(self.z[0]) if self.exact_z is None else self.exact_z


def as_z(chi2: Floats, freedom: Floats | float) -> Floats:
    """Wilson and Hilferty's cube root, which is quick, and too low far out."""
    spread = 2 / (9 * np.maximum(freedom, 1))
    z = (np.cbrt(chi2 / np.maximum(freedom, 1)) - 1 + spread) / np.sqrt(spread)
    return np.where(np.asarray(freedom) > 0, z, -9)


def exact_z(chi2: float, freedom: float) -> float:
    """The saddlepoint's r*, above the mean."""
    if not chi2 > 1.2 * freedom > 0:
        return float(as_z(np.array(chi2), freedom))
    root = math.sqrt(chi2 - freedom - freedom * math.log(chi2 / freedom))
    return root + math.log((chi2 - freedom) / math.sqrt(2 * freedom) / root) / root
