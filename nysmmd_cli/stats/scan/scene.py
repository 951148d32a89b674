"""What the views look at: the bins' sums, and how they are distributed when pooled."""

from typing import Protocol

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.sums import BinSums
from nysmmd_cli.stats.scan.cells.layout import Layout
from nysmmd_cli.stats.scan.cells.relations import Relation
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.products import Products
from nysmmd_cli.support.lazy import Remembering, lazy
from nysmmd_cli.support.records import record


class KernelScore(Protocol):
    def z(self, contrast: Contrast) -> Floats:
        """For each labelling."""

    @property
    def shares(self) -> Floats:
        """Each column's part in the observed difference."""


def histograms_of(layout: Layout, cells: Floats, masses: Floats, rows: int) -> list[Histogram]:
    """Of the columns, the components and the radii."""
    return [
        Histogram(cells[:, span], masses[span], edges, rows)
        for span, edges in zip(layout.spans, layout.edges, strict=False)
    ]


@record
class Scene(Remembering):
    layout: Layout
    sums: BinSums
    masses: Floats  # each cell's pooled share
    rows: int  # effective ones, of both samples
    histograms: list[Histogram]
    product_variances: Floats
    kernel: KernelScore | None = None

    @property
    def columns(self) -> list[Histogram]:
        return self.histograms[: self.layout.columns]

    @property
    def components(self) -> list[Histogram]:
        """Along the widest and the thinnest principal axes."""
        return self.histograms[self.layout.columns : -2]

    @property
    def radii(self) -> list[Histogram]:
        """Mahalanobis's, of the values and of the normal scores."""
        return self.histograms[self.layout.columns :][-2:]

    @property
    def loadings(self) -> Floats:
        """Each column's part in each of the components."""
        return self.layout.whitenings[0].axes[:, self.layout.components].T ** 2

    def boxes(self, pair: int) -> Floats:
        return self.sums.cells[:, self.layout.spans[len(self.layout.edges) + pair]]

    @lazy
    def relations(self) -> list[tuple[Relation, Histogram]]:
        return [
            (own, Histogram(self.sums.cells[:, span], self.masses[span], own.edges, self.rows))
            for own, span in zip(self.layout.relations, self.layout.relation_spans, strict=True)
        ]

    @property
    def maps(self) -> list[Floats]:
        return [self.sums.cells[:, span] for span in self.layout.map_spans]

    @lazy
    def products(self) -> Products | None:
        if self.sums.products is None:
            return None
        return Products(self.layout, self.sums.products, self.product_variances)
