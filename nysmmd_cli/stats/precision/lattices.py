"""The values that a way of storing numbers can hold, and which way a column was stored in."""

import math
from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats
from nysmmd_cli.support.records import record

DECIMALS, DIGITS, BITS = "decimal", "significant digit", "bit"
# Finer lattices are about float32's, which is treated apart.
_MOST_DIGITS, _MOST_BITS = 7, 20
_FLOAT32_SLACK, _FLOAT64_SLACK = 1.01 * 2.0**-24, 1e-14  # relative
# Within one decade, digits are decimals. The plainer word gets this start in the summed logarithms
# of the steps, or this much for each value.
_PLAINER, _PLAINER_EACH = 14, 0.05
_HELD_SHARE = 0.99  # of the distinct values; a sentinel may lie off the lattice
_GLANCE_STEP = 32  # well under 1 / (1 - _HELD_SHARE), or a glance could refute nothing


@record
class Lattice:
    kind: str
    count: int  # of decimals, of significant digits, or of the mantissa's bits

    def _exponents(self, values: Floats) -> Floats:
        """Of each value's step, in base ten, or for bits in base two."""
        if self.kind == DECIMALS:
            return np.full(len(values), -self.count, float)
        sizes = np.maximum(np.abs(values), 1e-290)
        if self.kind == DIGITS:
            return np.floor(np.log10(sizes)) + 1 - self.count
        return np.floor(np.log2(sizes)) - self.count

    @property
    def _base(self) -> float:
        return 2.0 if self.kind == BITS else 10.0

    def steps(self, values: Floats) -> Floats:
        return self._base ** self._exponents(values)

    def nearest(self, values: Floats) -> Floats:
        exponents = self._exponents(values)
        with np.errstate(all="ignore"):
            unit = self._base ** np.abs(exponents)  # 10 is exact in binary, and 0.1 is not
            rounded = np.where(
                exponents < 0, np.rint(values * unit) / unit, np.rint(values / unit) * unit
            )
        return np.where(np.isfinite(rounded), rounded, values)

    def holds(self, values: Floats) -> Flags:
        """Also if the rounded values were then stored as float32."""
        slack = _FLOAT32_SLACK if are_float32(values) and self.kind != BITS else _FLOAT64_SLACK
        return np.abs(self.nearest(values) - values) <= slack * np.abs(values)


def as_float32(values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32).astype(np.float64)
    return np.where(np.isfinite(rounded), rounded, values)


def are_float32(values: Floats) -> bool:
    return bool((as_float32(values) == values).all())


def lattice_of(distinct: Floats) -> Lattice | None:
    """The coarsest that holds these values, or None if they have full precision."""
    if not len(nonzero := distinct[distinct != 0]):
        return None
    found = list(_coarsest_of_each_kind(nonzero))

    def coarseness(lattice: Lattice) -> float:
        head_start = max(_PLAINER_EACH * len(nonzero), _PLAINER) * (lattice.kind == DECIMALS)
        return np.log(lattice.steps(nonzero)).sum() + head_start

    return max(found, key=coarseness, default=None)


def _coarsest_of_each_kind(values: Floats) -> Iterator[Lattice]:
    magnitude = math.floor(math.log10(np.median(np.abs(values))))
    digits = _MOST_DIGITS - are_float32(values)  # nearly any float32 passes for seven
    for kind, counts in (
        (DECIMALS, range(digits - 1 - magnitude, -magnitude - 1, -1)),
        (DIGITS, range(digits, 0, -1)),
        (BITS, range(_MOST_BITS, 0, -1)),
    ):
        held = None
        for lattice in (Lattice(kind, count) for count in counts):
            if not _holds_most(lattice, values):
                break
            held = lattice
        if held:
            yield held


def _holds_most(lattice: Lattice, values: Floats) -> bool:
    """Values of full precision miss it so often that a glance at a few settles the matter."""
    missed = np.count_nonzero(~lattice.holds(values[::_GLANCE_STEP]))
    if (len(values) - missed) / len(values) < _HELD_SHARE:
        return False
    return bool(lattice.holds(values).mean() >= _HELD_SHARE)
