"""What the scan sums, fitted on the pool without its labels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from itertools import combinations, pairwise
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import (
    Flags,
    Floats,
    Integers,
    Mapper,
    columns_in_turn,
    row_tiles,
)
from nysmmd_cli.stats.basics.normal_scores import mid_ranks, normal_quantiles
from nysmmd_cli.stats.basics.spectra import eigh
from nysmmd_cli.stats.native.cells import CellFinder
from nysmmd_cli.stats.scan.cells.edges import column_edges
from nysmmd_cli.stats.scan.cells.far_tails import far_tail
from nysmmd_cli.stats.scan.cells.maps import MAP_SIDE, find_maps
from nysmmd_cli.stats.scan.cells.relations import Relation, find_relations
from nysmmd_cli.support.decimals import float32_twins
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.records import record

# Past these numbers of columns, the views that grow with their square are left out.
MAX_BOX_COLUMNS = 32
MAX_PRODUCT_COLUMNS = 128
BOX_SIDE = 8
_END_COMPONENTS = 6  # of the widest, and of the thinnest
# Of the correlation matrix's largest eigenvalue. A thinner axis is an exact relation of columns.
_THINNEST_AXIS = 1e-8
FARTHEST = 1e12  # in deviations: an outlier that the pool lacks must not overflow when squared
_TINY = 1e-150  # in place of a zero divisor

Ends = tuple[Floats, Floats]  # a column's lowest and highest values, the outermost first


@record
class Whitening:
    """Of a table: `(table - centre) @ turn` has unit covariance, the thinnest axis first."""

    centre: Floats
    turn: Floats
    axes: Floats  # the principal axes of the standardised columns

    @classmethod
    def fit(cls, table: Floats, masses: Floats, mapper: Mapper = map) -> Self:
        centre, low, high = masses @ table, table.min(axis=0), table.max(axis=0)
        varies = low < high
        reach = np.where(varies, np.maximum(high - centre, centre - low), 0)
        units = np.maximum(reach, _TINY)  # so that squares are in range

        def products(part: slice) -> Floats:
            centred = np.where(varies, table[part] - centre, 0)
            centred /= units
            return centred.T * masses[part] @ centred

        covariance = reduce(np.add, mapper(products, row_tiles(table)))
        variances = np.diag(covariance)
        deviations = np.sqrt(np.where(variances > 0, variances, np.inf))  # a constant drops out
        correlation = covariance / deviations / deviations[:, None]

        eigenvalues, eigenvectors = eigh(correlation)
        # The largest is at least 1, unless every column is constant; then no axis is kept.
        kept = eigenvalues > _THINNEST_AXIS * max(eigenvalues[-1], 1e-6)
        axes = eigenvectors[:, kept]
        turn = axes / np.sqrt(eigenvalues[kept]) / (deviations * units)[:, None]
        return cls(centre, turn, axes)

    def __call__(self, table: Floats) -> Floats:
        white = (self.turn.T @ (table - self.centre).T).T  # each column's values stay together
        return np.clip(white, -FARTHEST, FARTHEST, out=white)


@record
class Layout:
    edges: tuple[Floats, ...]  # of the columns, then of the components, then of the two radii
    ranks: tuple[Floats, ...]  # of each column's cells
    whitenings: tuple[Whitening, ...] = ()  # of the values and of their normal scores
    clusters: tuple[tuple[int, int, int], ...] = ()  # a column, and a half-open range of its cells
    is_deep: bool = False  # plans of format 2 keep the views and the p-value that they had
    relations: tuple[Relation, ...] = ()
    maps: tuple[tuple[int, int], ...] = ()  # pairs of columns with a fine grid
    value_strips: tuple[tuple[int, Integers], ...] = ()  # a discrete column, and its `strips`

    @classmethod
    def fit(
        cls, pool: Floats, masses: Floats, ends: Sequence[Ends], rows: int, mapper: Mapper = map
    ) -> Self:
        """`ends` are each column's outermost values among all the `rows`, not only the pool's."""
        of_columns = cls._of_columns(pool, masses, ends)
        if of_columns.columns == 1:
            return of_columns

        scores = of_columns.scores(of_columns.cells(pool))
        whitenings = tuple(Whitening.fit(table, masses, mapper) for table in (pool, scores))
        if not all(whitening.turn.size for whitening in whitenings):  # the pool is one point
            return of_columns

        layout = replace(of_columns, whitenings=whitenings)
        of_values, of_scores = whitenings

        def derived_of(part: slice) -> Floats:
            return layout.derived([of_values(pool[part]), of_scores(scores[part])])

        derived = np.concatenate(list(mapper(derived_of, row_tiles(pool))))
        derived_edges = tuple(_derived_edges(values, masses, rows) for values in derived.T)
        return replace(layout, edges=layout.edges + derived_edges)

    def with_pairs(
        self,
        pool: Floats,
        masses: Floats,
        ends: Sequence[Ends],
        rows: int,
        names: Sequence[str],
        is_plain: Flags,
    ) -> Self:
        """Add relations and maps. A column is plain if no number stands for a word or a gap."""
        if self.columns == 1:
            return self
        lows, highs = np.array([(lowest[0], highest[0]) for lowest, highest in ends]).T
        relations = tuple(
            replace(relation, edges=_derived_edges(relation.of(pool), masses, rows))
            for relation in find_relations(pool, lows, highs, is_plain)
        )
        return replace(self, relations=relations, maps=find_maps(pool, self.ranks, names, rows))

    @classmethod
    def _of_columns(cls, pool: Floats, masses: Floats, ends: Sequence[Ends]) -> Self:
        """Each column's edges, and its clusters."""
        edges: tuple[Floats, ...] = ()
        clusters = []
        for column, values in enumerate(columns_in_turn(pool)):
            lowest, highest = ends[column]
            own = column_edges(values, masses, lowest[0], highest[0])
            tails = far_tail(lowest, -1, len(ends)), far_tail(highest, 1, len(ends))
            edges += (own := np.unique(np.concatenate([own, *(tail.edges for tail in tails)])),)
            for tail in tails:
                if len(tail.cluster):
                    low, high = np.searchsorted(own, tail.cluster, "right").tolist()
                    clusters.append((column, low, high))
        return replace(cls.with_edges(edges, pool, masses), clusters=tuple(clusters))

    @classmethod
    def with_edges(cls, edges: tuple[Floats, ...], pool: Floats, masses: Floats) -> Self:
        """Of the columns alone, with the mid-rank in the pool of each cell."""
        ranks: list[Floats] = []
        discrete = []
        for own_edges, cells in zip(edges, cls(edges, ranks=()).cells(pool), strict=True):
            cell_masses = np.bincount(cells, masses, minlength=len(own_edges) + 1)
            if np.count_nonzero(cell_masses) <= BOX_SIDE:  # then each value gets a strip
                discrete.append((len(ranks), np.maximum(np.cumsum(cell_masses != 0) - 1, 0)))
            ranks.append(mid_ranks(cell_masses, len(pool)))
        return cls(edges, tuple(ranks), is_deep=True, value_strips=tuple(discrete))

    @property
    def columns(self) -> int:
        return len(self.ranks)

    @lazy
    def pairs(self) -> list[tuple[int, int]]:
        """The pairs of columns that have boxes."""
        if self.columns > MAX_BOX_COLUMNS:
            return []
        return list(combinations(range(self.columns), 2))

    @property
    def has_products(self) -> bool:
        return bool(self.whitenings) and self.columns <= MAX_PRODUCT_COLUMNS

    @lazy
    def components(self) -> Integers:
        """The principal axes of the values that get a histogram."""
        axes = np.arange(self.whitenings[0].turn.shape[1])
        return np.union1d(axes[:_END_COMPONENTS], axes[-_END_COMPONENTS:])

    @lazy
    def spans(self) -> list[slice]:
        """Where each histogram lies among all cells, then the boxes, relations and maps."""
        sizes = [len(edges) + 1 for edges in self.edges] + [BOX_SIDE**2] * len(self.pairs)
        sizes += [len(own.edges) + 1 for own in self.relations] + [MAP_SIDE**2] * len(self.maps)
        return [slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())]

    @property
    def box_spans(self) -> list[slice]:
        return self.spans[len(self.edges) :][: len(self.pairs)]

    @property
    def relation_spans(self) -> list[slice]:
        return self.spans[len(self.edges) + len(self.pairs) :][: len(self.relations)]

    @property
    def map_spans(self) -> list[slice]:
        return self.spans[len(self.spans) - len(self.maps) :]

    @lazy
    def _finder(self) -> CellFinder:
        """Of the histograms, and then of the relations."""
        columns = self.columns or len(self.edges)  # without ranks, all are
        of_relations = (_as_in_a_cut(relation.edges) for relation in self.relations)
        return CellFinder(
            [*map(_as_in_a_cut, self.edges[:columns]), *self.edges[columns:], *of_relations]
        )

    def relation_cells(self, table: Floats) -> Integers:
        values = np.reshape(
            [own.of(table) for own in self.relations], (len(self.relations), len(table))
        )
        return self._finder(values.T, len(self.edges))

    @lazy
    def cell_scores(self) -> list[Floats]:
        """For each column, the normal score Φ⁻¹(rank) of each cell."""
        return [normal_quantiles(ranks) for ranks in self.ranks]

    @lazy
    def score_table(self) -> Floats:
        """The same as one table, filled up with zeros."""
        table = np.zeros((self.columns, max(map(len, self.ranks))))
        for row, scores in zip(table, self.cell_scores, strict=True):
            row[: len(scores)] = scores
        return table

    @lazy
    def strips(self) -> list[Integers]:
        """For each column, the strip of boxes in which each cell lies."""
        strips: list[Integers] = [(BOX_SIDE * ranks).astype(np.intp) for ranks in self.ranks]
        for column, own in self.value_strips:
            strips[column] = own
        return strips

    @lazy
    def fine_strips(self) -> list[Integers]:
        """The same, in a map."""
        return [(MAP_SIDE * ranks).astype(np.intp) for ranks in self.ranks]

    def cells(self, table: Floats, first: int = 0) -> Integers:
        """For each column of `table`, each row's cell, by the histograms from `first` on."""
        return self._finder(table, first)

    def scores(self, cells: Integers) -> Floats:
        """The rows' normal scores, as a table."""
        table = np.empty(cells.shape)
        for scores, own, row in zip(self.cell_scores, cells, table, strict=True):
            scores.take(own, out=row, mode="clip")
        return table.T

    def whitened(self, values: Floats, cells: Integers) -> list[Floats]:
        """Two tables: the whitened values, and the whitened normal scores."""
        of_values, of_scores = self.whitenings
        return [of_values(values), of_scores(self.scores(cells))]

    def derived(self, whitened: list[Floats]) -> Floats:
        """A table of the principal components, then the squared Mahalanobis radius of each kind."""
        values, _ = whitened
        squared_radii = [np.einsum("ij,ij->i", table, table) for table in whitened]
        return np.array([*values.T[self.components], *squared_radii]).T

    def upright(self, whitened: list[Floats]) -> Floats:
        """The whitened normal scores, turned back so that each axis is still mostly one column."""
        _, scores = whitened
        _, of_scores = self.whitenings
        return (of_scores.axes @ scores.T).T


def _as_in_a_cut(edges: Floats) -> Floats:
    """There, the float32 that prints as an edge lies on it."""
    return _moved_to_twins(np.asarray(edges, float).tobytes())


@lru_cache(maxsize=1024)
def _moved_to_twins(as_bytes: bytes) -> Floats:
    """Cached, since each step in the fit of a layout makes a new one."""
    edges = np.frombuffer(as_bytes)
    moved = edges.copy()
    with np.errstate(over="ignore"):
        at = edges.astype(np.float32) < edges
    moved[at] = np.fmin(edges[at], float32_twins(edges[at]))
    return np.sort(moved)


def _derived_edges(values: Floats, masses: Floats, rows: int) -> Floats:
    """Pass 1 knows no extremes of a derived column, so allow the pool's range again each way."""
    margin = np.ptp(values) if rows > len(values) else 0
    return column_edges(values, masses, values.min() - margin, values.max() + margin)
