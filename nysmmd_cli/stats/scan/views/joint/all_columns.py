"""A little of the same change in each of many columns."""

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


class AllColumns(JointView):
    name = "all columns"
    subject = "the {what} of several columns"
    mixes_columns = False
    lends_shares = True

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if len(self.scene.columns) > 1:
            each = [contrast.once(histogram.chi_squares) for histogram in self.scene.columns]
            total = ChiSquares.total(each)
            shares = np.array([own.excess[total.plainest] for own in each])
            yield Look(self, total.z, shares=shares, exact_z=total.local_z)

    def account(self, look: Look, samples: Samples) -> Account:
        trends = list(map(samples.trend, range(len(self.scene.columns))))
        gain = min(max(look.local_z, 0) ** 2, sum(trend.gain for trend in trends))
        return Account(gain, max(trends, key=lambda trend: trend.gain).what)
