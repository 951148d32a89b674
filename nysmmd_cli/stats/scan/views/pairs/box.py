"""A dead or a hot patch: a box in the quantiles of two columns."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.regions.finder import Candidates, Span
from nysmmd_cli.stats.scan.chi_squares import root_of_largest
from nysmmd_cli.stats.scan.layout import BOX_SIDE
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.samples import Samples
from nysmmd_cli.stats.scan.view import CLEAR_Z, Account, Look, RegionView

_TRENDS_SHARE = 0.5  # of a box's deviance; an empty corner gives its columns a fifth


def _squares(side: int) -> tuple[Integers, Integers]:
    starts = np.arange(BOX_SIDE - side + 1)
    spans = np.column_stack([starts, starts + side])
    return spans, spans


BOXES = Candidates((BOX_SIDE, BOX_SIDE), (_squares(1), _squares(2)))


class Box(RegionView):
    name = "box"
    penalty = 18

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for index, pair in enumerate(self.scene.layout.pairs):
            deviances = contrast.deviances(self.scene.boxes(index), BOXES)
            strips = BOXES.region(int(deviances[0].argmax()))
            region = tuple(map(self._in_cells, pair, strips))
            yield Look(self, root_of_largest(deviances), pair, region=region)

    def _in_cells(self, column: int, strips: Span) -> Span:
        low, high = np.searchsorted(self.scene.layout.strips[column], strips).tolist()
        return low, high

    def bin_sums(self, look: Look) -> Floats:
        layout = self.scene.layout
        first, second = (
            np.unique(layout.strips[column][slice(*cells)])
            for column, cells in zip(look.columns, look.region, strict=True)
        )
        boxes = self.scene.boxes(layout.pairs.index((look.columns[0], look.columns[1])))
        return boxes[:, np.add.outer(BOX_SIDE * first, second).ravel()].sum(axis=1)

    def account(self, look: Look, samples: Samples) -> Account | None:
        """Two columns that have both moved fill a corner, which is then no finding of its own."""
        account = super().account(look, samples)
        trends = list(map(samples.trend, look.columns))
        have_moved = all(trend.signs and trend.gain > CLEAR_Z**2 for trend in trends)
        if account and have_moved and sum(t.gain for t in trends) > _TRENDS_SHARE * account.gain:
            return None
        return account
