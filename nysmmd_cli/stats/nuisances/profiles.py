"""The features on which rows are fitted: smooth functions of the scan's own cells.

They must be about as fine as the scan's views, or those would find the fit's own error.
"""

from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.scan.cells.layout import MAX_BOX_COLUMNS, Layout
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.support.records import record


@record
class Features:
    """Cosines of the rank in each histogram, the whitened normal scores, and their products."""

    layout: Layout
    waves: tuple[Floats, ...]  # for each histogram, by cell and wave

    @classmethod
    def fit(cls, layout: Layout, pool: Floats, masses: Floats) -> Self:
        waves, all_edges = [], [*layout.edges, *(own.edges for own in layout.relations)]
        for edges, cells in zip(all_edges, _cells_and_scores(layout, pool)[0], strict=True):
            shares = np.bincount(cells, masses, len(edges) + 1).astype(float)
            waves.append(Histogram(np.empty((0, len(shares))), shares, edges, len(pool)).waves)
        return cls(layout, tuple(waves))

    @property
    def _pairs(self) -> tuple[Integers, Integers]:
        axes = self._axes
        return np.triu_indices(axes if axes <= MAX_BOX_COLUMNS else 0)

    @property
    def _axes(self) -> int:
        return self.layout.whitenings[1].turn.shape[1] if self.layout.whitenings else 0

    @property
    def fineness(self) -> Integers:
        """Of each feature: its wave's number, 0 for a score and 1 for a product."""
        of_waves = (np.arange(own.shape[1]) + 1 for own in self.waves)
        return np.concatenate([*of_waves, np.zeros(self._axes, int), np.ones_like(self._pairs[0])])

    def sums(self, values: Floats, weights: Floats, groups: Integers, count: int) -> Floats:
        """For each of `count` groups of rows, Σw·features and lastly Σw."""
        cells, scores = _cells_and_scores(self.layout, values)
        parts = []
        for waves, own in zip(self.waves, cells, strict=True):
            histograms = np.bincount(groups * len(waves) + own, weights, count * len(waves))
            parts.append(histograms.reshape(count, -1) @ waves)
        moments, pairs, order = [], self._pairs, np.argsort(groups.astype(np.int8), kind="stable")
        ends = np.bincount(groups, minlength=count).cumsum()[:-1]
        for own_scores, own_weights in zip(
            np.split(scores[order], ends), np.split(weights[order], ends), strict=True
        ):
            products = (own_scores.T * own_weights @ own_scores)[pairs]
            moments.append([*own_weights @ own_scores, *products, own_weights.sum()])
        return np.hstack([*parts, moments])

    def of_rows(self, values: Floats, chosen: Integers) -> Floats:
        """The chosen features of each row."""
        cells, scores = _cells_and_scores(self.layout, values)
        columns, start = [], 0
        for waves, own in zip(self.waves, cells, strict=True):
            within = chosen[(start <= chosen) & (chosen < start + waves.shape[1])] - start
            columns.append(waves[:, within][own])
            start += waves.shape[1]
        columns.append(scores[:, chosen[(start <= chosen) & (chosen < start + self._axes)] - start])
        first, second = (
            own[chosen[chosen >= start + self._axes] - start - self._axes] for own in self._pairs
        )
        return np.hstack([*columns, scores[:, first] * scores[:, second]])


def _cells_and_scores(layout: Layout, values: Floats) -> tuple[list[Integers], Floats]:
    cells = layout.cells(values)
    if not layout.whitenings:
        return [*cells, *layout.relation_cells(values)], np.empty((len(values), 0))
    whitened = layout.whitened(values, cells)
    derived = layout.cells(layout.derived(whitened), layout.columns)
    return [*cells, *derived, *layout.relation_cells(values)], whitened[1]
