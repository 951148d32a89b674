"""Each view's z for one labelling, from the rows: no bins, no running sums and no float32.

Only the edges of the cells, the list of windows and the shifts' directions are the product's.
"""

from functools import cached_property
from itertools import combinations, combinations_with_replacement, product

import numpy as np
from scipy import linalg, special, stats

from nysmmd_cli.stats.scan.views.single.shift import shift_directions
from nysmmd_cli.stats.scan.views.single.window import windows_of


def cube_root_z(chi2, freedom):
    return ((chi2 / freedom) ** (1 / 3) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))


def ranks(cells):
    return (stats.rankdata(cells) - 0.5) / len(cells)


def normal_scores(cells):
    return special.ndtri(ranks(cells))


def squared_radii(table):
    centred = table - table.mean(axis=0)
    return np.sum(centred @ np.linalg.inv(np.cov(table.T, ddof=0)) * centred, axis=1)


class Formulas:
    """A method for each view, of its name, gives the z of each of its looks."""

    def __init__(self, scene, rows, is_y):
        self.scene, self.rows, self.is_y = scene, rows, is_y
        self.cells = self._cells(rows.T, scene.columns)
        self.scores = np.column_stack([normal_scores(own) for own in self.cells])

    def column(self):
        return [self._best_shape([own]) for own in self.cells]

    def all_columns(self):
        return [self._best_shape(self.cells)]

    def shift(self):
        return np.sqrt(self._shift_squares.max(axis=1))

    def all_shifts(self):
        return [cube_root_z(self._shift_squares.sum(axis=0), len(self._shift_squares)).max()]

    def window(self):
        found = []
        for cells, histogram in zip(self.cells, self.scene.columns, strict=True):
            windows, weights = windows_of(histogram)
            inside = [(low <= cells) & (cells < high) for low, high in windows.spans[:, 0]]
            found.append(2 * special.logsumexp(self._deviances(inside) / 2, b=weights))
        return np.sqrt(found)

    def tail(self):
        return [self._strongest_tail(own) for own in self.cells]

    def cluster(self):
        return np.sqrt(self._deviances([self.rows[:, 2] > 24]))

    def box(self):
        eighths = [np.floor(8 * ranks(own)) for own in self.cells]
        found = []
        for a, b in combinations(eighths, 2):
            boxes = [
                (i <= a) & (a < i + side) & (j <= b) & (b < j + side)
                for side in (1, 2)
                for i, j in product(range(9 - side), repeat=2)
            ]
            found.append(self._deviances(boxes).max())
        return np.sqrt(found)

    def patch(self):
        a, b = (np.floor(32 * self.scene.layout.ranks[c][self.cells[c]]) for c in (0, 1))
        patches = [
            (i <= a) & (a < i + side) & (j <= b) & (b < j + side)
            for side in (1, 2, 3)
            for i, j in product(range(33 - side), repeat=2)
        ]
        return [np.sqrt(2 * special.logsumexp(self._deviances(patches) / 2))]

    def relation(self):
        return [self._best_shape([own]) for own in self._relation_cells]

    def relation_tail(self):
        found = []
        for cells in self._relation_cells:
            edges, ends = np.unique(cells)[:, None], []
            for sides in (cells <= edges, cells >= edges[::-1]):
                for mass in 2 ** -np.arange(1.75, 24, 0.5):
                    ends += list(sides[sides.mean(axis=1) <= mass][-1:])
            found.append(self._deviances(ends).max())
        return np.sqrt(found)

    def mean(self):
        return [max(cube_root_z(*self._hotelling(own)) for own in (self.rows, self.scores))]

    def components(self):
        return [self._best_shape(self._component_cells)]

    def component_tail(self):
        return [self._strongest_tail(own) for own in self._component_cells]

    def radius(self):
        return [self._best_shape(self._radius_cells)]

    def radius_tail(self):
        return [self._strongest_tail(own) for own in self._radius_cells]

    def covariance(self):
        return [cube_root_z(sum(self._product_squares), len(self._product_squares))]

    def pair(self):
        return [np.sqrt(max(self._product_squares))]

    @staticmethod
    def _cells(columns, histograms):
        pairs = zip(columns, histograms, strict=True)
        return [np.digitize(values, histogram.edges) for values, histogram in pairs]

    def _hotelling(self, features):
        """The χ² of the difference of means under the pooled covariance, and its freedom."""
        features = features.reshape(len(self.rows), -1)
        gap = features[self.is_y].mean(axis=0) - features[~self.is_y].mean(axis=0)
        noise = np.cov(features.T, ddof=0) * (1 / self.is_y.sum() + 1 / (~self.is_y).sum())
        return gap @ np.linalg.solve(np.atleast_2d(noise), gap), len(gap)

    def _pearson(self, groups):
        table = stats.contingency.crosstab(groups, self.is_y).count
        found = stats.chi2_contingency(table, correction=False)
        return found.statistic, found.dof

    def _shapes(self, cells):
        rank, score = ranks(cells), normal_scores(cells)
        waves = np.cos(np.pi * np.outer(rank, np.arange(1, 17)))
        smooth = map(self._hotelling, (score, score**2, waves[:, :4], waves))
        return [*smooth, *(self._pearson(np.floor(rank * count)) for count in (64, 256))]

    def _best_shape(self, columns):
        return cube_root_z(*np.sum([self._shapes(own) for own in columns], axis=0).T).max()

    def _deviances(self, regions):
        """The G-statistic of the rows inside, over the share of rows outside."""
        regions = np.array(regions)
        seen = np.array([regions[:, own].sum(axis=1) for own in (~self.is_y, self.is_y)])
        expected = np.outer([1 - self.is_y.mean(), self.is_y.mean()], seen.sum(axis=0))
        return 2 * special.rel_entr(seen, expected).sum(axis=0) / (1 - regions.mean(axis=1))

    def _strongest_tail(self, cells):
        tails = [side for edge in np.unique(cells) for side in (cells <= edge, cells >= edge)]
        return np.sqrt(self._deviances([own for own in tails if own.mean() <= 0.01]).max())

    @cached_property
    def _shift_squares(self):
        return np.array(
            [
                [self._hotelling(direction[cells])[0] for direction in shift_directions(own).T]
                for cells, own in zip(self.cells, self.scene.columns, strict=True)
            ]
        )

    @cached_property
    def _component_cells(self):
        _, axes = np.linalg.eigh(np.corrcoef(self.rows.T))
        axes *= np.sign(np.sum(axes * self.scene.layout.whitenings[0].axes, axis=0))  # arbitrary
        return self._cells(stats.zscore(stats.zscore(self.rows) @ axes).T, self.scene.components)

    @cached_property
    def _relation_cells(self):
        operations = {"difference": np.subtract, "ratio": np.divide}
        assert self.scene.layout.relations
        return [
            np.digitize(operations[own.kind](*self.rows.T[list(own.columns)]), own.edges)
            for own in self.scene.layout.relations
        ]

    @cached_property
    def _radius_cells(self):
        return self._cells(map(squared_radii, (self.rows, self.scores)), self.scene.radii)

    @cached_property
    def _product_squares(self):
        white = stats.zscore(self.scores) @ np.linalg.inv(linalg.sqrtm(np.corrcoef(self.scores.T)))
        return [self._hotelling(a * b)[0] for a, b in combinations_with_replacement(white.T, 2)]
