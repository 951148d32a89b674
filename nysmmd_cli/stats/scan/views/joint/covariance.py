"""A little change in each of many correlations: the χ² of all second moments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.regions.finder import Candidates, Span
from nysmmd_cli.stats.scan.chi_squares import SHAPES, ChiSquares, as_z, exact_z, root_of_largest
from nysmmd_cli.stats.scan.edges import CELLS
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.layout import BOX_SIDE
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.products import Products
from nysmmd_cli.stats.scan.samples import Samples
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.trends import shift_trend
from nysmmd_cli.stats.scan.view import CLEAR_Z, VAGUE, Account, JointView, Look, RegionView, View


class Covariance(JointView):
    name = "covariance"
    subject = "the spreads or the correlations"
    lends_shares = True

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if products := self.scene.products:
            squares = contrast.once(products.pulls) ** 2
            chi2, freedom = squares.sum(axis=1), squares.shape[1]
            shares = (products.symmetric(squares[0]) - 1).sum(axis=0)
            local_z = exact_z(float(chi2[0]), freedom)
            yield Look(self, as_z(chi2, freedom), shares=shares, exact_z=local_z)
