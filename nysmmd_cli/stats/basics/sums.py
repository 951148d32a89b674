"""What pass 2 adds up. The sums of any pieces add to those of the whole."""

from dataclasses import fields
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record


@record
class Sums:
    """The names of a subclass's fields are those under which they are stored."""

    def arrays(self) -> dict[str, Floats]:
        found = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {name: array for name, array in found.items() if array is not None}

    @property
    def is_writable(self) -> bool:
        return all(array.flags.writeable for array in self.arrays().values())

    def plus(self, other: Self, *, in_place: bool = False) -> Self:
        others = other.arrays()
        added = {
            name: np.add(own, others[name], out=own if in_place else None)
            for name, own in self.arrays().items()
        }
        return type(self)(**added)

    def taking_in(self, earlier: "Sums | None") -> "Sums":
        return self.plus(earlier, in_place=True) if earlier else self


@record
class KernelSums(Sums):
    table: Floats  # a row for each labelling or bin, as the resampling lays them out


@record
class BinSums(Sums):
    """The scan's, each with a row for each bin."""

    features: Floats  # the kernel's
    cells: Floats  # of all histograms, side by side
    means: Floats | None = None  # of the whitened columns and normal scores
    products: Floats | None = None  # of the upright normal scores: the upper triangle
    masses: Floats | None = None  # with weights: each bin's share of its sample
