"""What a view asks of a null: how Y differs from X under each of a lot of labellings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, slices
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.regions.significance import RegionTally
from nysmmd_cli.support.lazy import Remembering

LOT = 256  # labellings from one stream, and so part of every stream's key


def lot_streams(seed: int, index: int, size: int) -> Iterator[tuple[np.random.Generator, int]]:
    """With how many labellings each gives. Past lot 0, a large lot takes the next ones in."""
    for later, part in enumerate(slices(size, LOT if index else size)):
        yield stream(seed, Purpose.SCAN, index + later), part.stop - part.start


class Strongest(NamedTuple):
    deviances: Floats  # of each region, under the first labelling
    z: Floats  # of the search of all regions, under each labelling

    @property
    def best(self) -> int:
        return int(self.deviances.argmax())


def search_z(largest: Floats, ratios: Floats | None) -> Floats:
    """From the largest deviance, and the weighted sum of likelihood ratios in units of its own."""
    squares = largest if ratios is None else largest + 2 * np.log(ratios)
    return np.sqrt(np.maximum(squares, 0), dtype=np.float64)


class Contrast(Remembering, ABC):
    """Each method takes sums with a row for each bin, and gives a row for each labelling."""

    @abstractmethod
    def pulls(self, sums: Floats, variance: Floats | float = 1.0) -> Floats:
        """Y's mean less X's, in standard deviations, of features of this pooled variance."""

    @abstractmethod
    def deviances(self, cells: Floats, regions: Candidates) -> Floats:
        """For each region, twice the log-likelihood ratio: about the square of its pull."""

    def pearson(self, cells: Floats, masses: Floats) -> Floats:
        """The χ² of a histogram whose cells have these pooled shares."""
        return (self.pulls(cells, masses) ** 2).sum(axis=1)

    def strongest(
        self, cells: Floats, regions: Candidates, weights: Floats | None = None
    ) -> Strongest:
        """The z is the largest deviance's root, or with weights √(2 ln Σ weight·likelihood ratio).

        The many narrow regions do not rule the latter.
        """
        deviances = self.deviances(cells, regions)
        largest, ratios = deviances.max(axis=1), None
        if weights is not None:  # the limit spares slow underflows
            ratios = np.exp(np.maximum(deviances - largest[:, None], -100) / 2) @ weights
        return Strongest(deviances[0], search_z(largest, ratios))


class BinNull(ABC):
    """One way to relabel the bins, and to read the two samples off them."""

    @abstractmethod
    def lot(self, index: int, size: int) -> Contrast:
        """So many random labellings. Lot 0 has the observed one before them."""

    @abstractmethod
    def means(self, sums: Floats) -> Floats:
        """From each bin's sums to the means of X and of Y."""

    @abstractmethod
    def masses(self, cells: Floats) -> Floats:
        """Each cell's share of the pooled distribution."""

    @abstractmethod
    def tally(self, region: Floats) -> RegionTally:
        """From what each bin holds of a region."""

    @abstractmethod
    def redrawn_shares(self, draws: int) -> Callable[[Floats], Floats]:
        """From each bin's running sums over a histogram, to shares by sample, draw and cell."""

    def overcount(self, sums: Floats, variance: float) -> float:
        """By how much the samples' effective sizes overstate what they say of one feature."""
        return 1
