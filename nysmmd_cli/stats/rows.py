"""The paper's Algorithm 1: permute the labels of the rows."""

from dataclasses import dataclass

import numpy as np

from nysmmd_cli.stats.arrays import Chunk, Floats, Mapper
from nysmmd_cli.stats.labels import permuted_labels
from nysmmd_cli.stats.resampling import Resampling, embed
from nysmmd_cli.stats.statistic import Statistic


@dataclass(frozen=True)
class RowPermutations(Resampling):
    """Sums the features of all rows, then of the smaller sample under each labelling.

    The larger sample's sum follows by subtraction, which loses no digits that way round.
    """

    def accumulate(self, chunk: Chunk, sweep: int) -> Floats:
        observed = chunk.is_y if self.n_y < self.n_x else ~chunk.is_y
        permuted = [
            permuted_labels(
                self.seed,
                group,
                size,
                rows=self.rows,
                marked=min(self.n_x, self.n_y),
                start=chunk.start,
                stop=chunk.stop,
            )
            for group, size in self.groups(sweep)
        ]
        labels = np.vstack([np.ones_like(observed), observed, *permuted])
        return embed(self.maps, chunk.points, labels)

    def _differences(self, sums: Floats) -> Floats:
        smaller, larger = sums[1:], sums[0] - sums[1:]
        x, y = (larger, smaller) if self.n_y < self.n_x else (smaller, larger)
        return x / self.n_x - y / self.n_y

    def observed(self, sums: Floats) -> Floats:
        return self._differences(sums[:2])[0]

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        return statistic.of(statistic.project(self._differences(sums)))
