"""Round each sample of a column to the other's precision, wherever that is the coarser."""

import math

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats
from nysmmd_cli.stats.basics.hashes import KEY_RANGE, Keys, bits_of, combined
from nysmmd_cli.stats.precision.lattices import Lattice, are_float32, as_float32, lattice_of
from nysmmd_cli.support.records import record

_COARSEST_STEP = 0.2  # of the column's deviation; a larger one is physics or a fault, not storage
_CHANCE = 1e-6  # that all of one sample's values fall on a lattice which the other's miss
_MOSTLY_HELD = 0.9  # of the other's values, from which on both count as being on the lattice
_GAUSSIAN_QUARTILES = 1.349  # their distance, in deviations


@record
class Precision:
    """Of one column in one sample."""

    lattice: Lattice | None
    is_float32: bool


@record
class Rounding:
    precisions: tuple[Precision, ...]  # of X and of Y
    by_lattice: bool
    to_float32: bool
    salt: int  # keys the random numbers

    def __call__(self, values: Floats, is_y: Flags, rows: Keys) -> Floats:
        """`rows` tell equal values apart, so that they may round different ways."""
        rounded = np.array(values, np.float64)
        if self.by_lattice:
            keys = combined(rows ^ np.uint64(self.salt), [bits_of(rounded)])
            for sample in (0, 1):
                chosen = (is_y == sample) & np.isfinite(rounded)
                rounded[chosen] = self._coarsened(sample, rounded[chosen], keys[chosen] / KEY_RANGE)
        return as_float32(rounded) if self.to_float32 else rounded

    def _coarsened(self, sample: int, values: Floats, uniforms: Floats) -> Floats:
        own, other = self.precisions[sample].lattice, self.precisions[1 - sample].lattice
        if own is None:
            return other.nearest(values) if other else values
        values = own.nearest(values)
        if other is None:
            return values
        # Rounded again as they are, the exact halves would all go one way. So each value is first
        # put back at random within its own step.
        steps = own.steps(values)
        unrounded = values + steps * (uniforms - 0.5)
        return np.where(other.steps(values) > steps, other.nearest(unrounded), values)


@record
class Mismatch:
    """Two samples that were stored with different precisions."""

    rounding: Rounding
    is_too_coarse: bool  # to be mended


def mismatch_of(x: Floats, y: Floats, salt: int) -> Mismatch | None:
    """From some random rows of each sample."""
    distinct = np.unique(x), np.unique(y)
    precisions = tuple(Precision(lattice_of(own), are_float32(own)) for own in distinct)
    steps = []
    for sample, others in enumerate((y, x)):
        if (lattice := precisions[sample].lattice) is None:
            continue
        own, step = distinct[sample], _typical_step(lattice, others)
        if _is_beyond_chance(lattice, len(own), distinct[1 - sample]) or (
            step <= _COARSEST_STEP and _are_rounded_copies(lattice, own, others)
        ):
            steps.append(step)
    in_float32 = [own for own, found in zip(distinct, precisions, strict=True) if found.is_float32]
    # Whole numbers are float32 by luck.
    to_float32 = len(in_float32) == 1 and bool((in_float32[0] != np.rint(in_float32[0])).any())
    if not (steps or to_float32):
        return None
    rounding = Rounding(precisions, bool(steps), to_float32, salt)
    return Mismatch(rounding, max(steps, default=0) > _COARSEST_STEP)


def _is_beyond_chance(lattice: Lattice, distinct: int, others: Floats) -> bool:
    held = (int(lattice.holds(others).sum()) + 1) / (len(others) + 1)
    return held < _MOSTLY_HELD and distinct * math.log(held) < math.log(_CHANCE)


def _are_rounded_copies(lattice: Lattice, distinct: Floats, others: Floats) -> bool:
    """A few levels, as of a b-tag, prove no lattice alone. They do if the other's round to them."""
    is_held, rounded = lattice.holds(others), lattice.nearest(others)
    only_own = np.setdiff1d(lattice.nearest(distinct), rounded[is_held])
    are_copied = np.isin(rounded[~is_held], only_own)
    return bool(are_copied.sum() > _MOSTLY_HELD * len(are_copied))


def _typical_step(lattice: Lattice, values: Floats) -> float:
    """In deviations of the values, which a sentinel must not widen."""
    low, high = np.quantile(values, [0.25, 0.75])
    deviation = min(values.std(), (high - low) / _GAUSSIAN_QUARTILES or math.inf)
    return float(np.median(lattice.steps(values)) / deviation) if deviation else math.inf
