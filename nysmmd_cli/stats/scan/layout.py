"""What the scan sums, fitted on the pool without its labels."""

from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.normal_scores import mid_ranks, normal_quantiles
from nysmmd_cli.stats.basics.spectra import eigh
from nysmmd_cli.stats.native.compiled import find_cells
from nysmmd_cli.stats.scan.edges import column_edges
from nysmmd_cli.support.decimals import float32_twin
from nysmmd_cli.support.lazy import lazy

# Past these numbers of columns, the views that grow with their square are left out.
MAX_BOX_COLUMNS = 32
MAX_PRODUCT_COLUMNS = 128
BOX_SIDE = 8
_END_COMPONENTS = 6  # of the widest, and of the thinnest


@dataclass(frozen=True)
class Whitening:
    """Of a table: `(table - centre) @ turn` has unit covariance, the thinnest axis first."""

    centre: Floats
    turn: Floats
    axes: Floats  # the principal axes of the standardised columns

    @classmethod
    def fit(cls, table: Floats, masses: Floats) -> Self:
        centre = masses @ table
        centred = np.where(np.ptp(table, axis=0) > 0, table - centre, 0)
        largest = np.maximum(np.abs(centred).max(axis=0), 1e-150)  # so that squares are in range
        centred /= largest
        covariance = centred.T * masses @ centred
        scale = np.sqrt(np.where(np.diag(covariance) > 0, np.diag(covariance), np.inf))
        values, vectors = eigh(covariance / scale / scale[:, None])
        kept = values > 1e-8 * max(values[-1], 1e-6)
        turn = vectors[:, kept] / np.sqrt(values[kept]) / (scale * largest)[:, None]
        return cls(centre, turn, vectors[:, kept])

    def __call__(self, table: Floats) -> Floats:
        # A far outlier that the pool lacks must not overflow when it is squared.
        return np.clip((table - self.centre) @ self.turn, -1e12, 1e12)


@dataclass(frozen=True)
class Layout:
    edges: tuple[Floats, ...]  # of the columns, then of the components, then of the two radii
    ranks: tuple[Floats, ...]  # of each column's cells
    whitenings: tuple[Whitening, ...] = ()  # of the values and of their normal scores

    @classmethod
    def fit(cls, pool: Floats, masses: Floats, low: Floats, high: Floats, rows: int) -> Self:
        edges = tuple(map(column_edges, pool.T, [masses] * len(low), low, high))
        cells = cls(edges, ()).cells(pool)
        ranks = tuple(
            mid_ranks(np.bincount(own, masses, len(own_edges) + 1), len(pool))
            for own, own_edges in zip(cells, edges, strict=True)
        )
        if len(edges) == 1:
            return cls(edges, ranks)
        tables = (pool, cls(edges, ranks).scores(cells))
        whitenings = tuple(Whitening.fit(table, masses) for table in tables)
        if not all(whitening.turn.size for whitening in whitenings):  # the pool is one point
            return cls(edges, ranks)
        partial = cls(edges, ranks, whitenings)
        for values in partial.derived(partial.whitened(pool, cells)).T:
            reach = np.ptp(values) * (rows > len(pool))  # pass 1 does not know their extremes
            edges += (column_edges(values, masses, values.min() - reach, values.max() + reach),)
        return cls(edges, ranks, whitenings)

    @property
    def columns(self) -> int:
        return len(self.ranks)

    @lazy
    def pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(self.columns * (self.columns <= MAX_BOX_COLUMNS)), 2))

    @property
    def has_products(self) -> bool:
        return bool(self.whitenings) and self.columns <= MAX_PRODUCT_COLUMNS

    @lazy
    def components(self) -> Integers:
        axes = np.arange(self.whitenings[0].turn.shape[1])
        return np.union1d(axes[:_END_COMPONENTS], axes[-_END_COMPONENTS:])

    @lazy
    def spans(self) -> list[slice]:
        """Where each histogram lies among all cells, and after them each pair's boxes."""
        sizes = [len(edges) + 1 for edges in self.edges] + [BOX_SIDE**2] * len(self.pairs)
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]

    @lazy
    def counting_edges(self) -> list[Floats]:
        """As in a cut, the float32 that prints as a column's edge lies on it."""
        moved = [edges.copy() for edges in self.edges]
        for edges in moved[: self.columns or None]:
            with np.errstate(over="ignore"):
                for at in np.flatnonzero(edges.astype(np.float32) < edges):
                    edges[at] = np.fmin(edges[at], float32_twin(float(edges[at])))
            edges.sort()
        return moved

    @lazy
    def cell_scores(self) -> list[Floats]:
        return [normal_quantiles(ranks) for ranks in self.ranks]

    @lazy
    def strips(self) -> list[Integers]:
        """For each column, the strip of boxes in which each cell lies."""
        return [(BOX_SIDE * ranks).astype(np.intp) for ranks in self.ranks]

    def cells(self, table: Floats, first: int = 0) -> list[Integers]:
        pairs = zip(self.counting_edges[first:], table.T, strict=False)
        return [find_cells(edges, values) for edges, values in pairs]

    def scores(self, cells: list[Integers]) -> Floats:
        return np.array([s[own] for s, own in zip(self.cell_scores, cells, strict=True)]).T

    def whitened(self, values: Floats, cells: list[Integers]) -> list[Floats]:
        return [self.whitenings[0](values), self.whitenings[1](self.scores(cells))]

    def derived(self, whitened: list[Floats]) -> Floats:
        radii = [np.einsum("ij,ij->i", table, table) for table in whitened]
        return np.array([*whitened[0].T[self.components], *radii]).T

    def upright(self, whitened: list[Floats]) -> Floats:
        """The whitened normal scores, turned back so that each axis is still mostly one column."""
        return whitened[1] @ self.whitenings[1].axes.T
