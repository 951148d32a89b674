"""X and Y apart, which the search itself never sees. They only choose the findings' words."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.scan.accounts.correlations import Margin, correlation_pull
from nysmmd_cli.stats.scan.accounts.trends import Trend, plain_trend
from nysmmd_cli.stats.scan.nulls.contrast import BinNull
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.records import record


@record
class Samples:
    scene: Scene
    null: BinNull
    sizes: Floats  # effective rows
    pools: list[Floats]  # together, they are the pool of both
    larger: Floats  # the pool of the larger sample
    larger_masses: Floats

    @lazy
    def pool_cells(self) -> Integers:
        return np.hstack([self.scene.layout.cells(own) for own in self.pools])

    def pool_column(self, column: int) -> Floats:
        return np.concatenate([own[:, column] for own in self.pools])

    def shares(self, column: int) -> Floats:
        """By sample and cell."""
        return np.maximum(self.null.means(self.scene.columns[column].cells), 0)

    def counts(self, column: int) -> Floats:
        return self.shares(column) * self.sizes[:, None] / self._overcount(column)

    def _overcount(self, column: int) -> float:
        histogram = self.scene.columns[column]
        centred = histogram.scores - histogram.masses @ histogram.scores
        return self.null.overcount(histogram.cells @ centred, float(histogram.masses @ centred**2))

    def trend(self, column: int) -> Trend:
        if column not in self._trends:
            self._trends[column] = plain_trend(self.scene.columns[column], self.counts(column))
        return self._trends[column]

    def correlation_pull(self, first: int, second: int) -> float:
        scores = self.scene.layout.cell_scores
        a, b = (Margin(scores[c], self.shares(c), self._larger_cells[c]) for c in (first, second))
        seen = self._correlations[:, first, second]
        sizes = self.sizes / max(self._overcount(first), self._overcount(second))
        return correlation_pull(a, b, self.larger_masses, seen, sizes)

    @lazy
    def _trends(self) -> dict[int, Trend]:
        return {}

    @lazy
    def _larger_cells(self) -> Integers:
        return self.scene.layout.cells(self.larger)

    @lazy
    def _correlations(self) -> Floats:
        products, sums = self.scene.products, self.scene.sums
        assert products and sums.means is not None
        means = self.null.means(products.sums), self.null.means(sums.means)
        return np.array(list(map(products.correlations, *means)))
