"""A little of the same change in each of many columns."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.chi_squares import ChiSquares
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import Account, JointView, Look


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
