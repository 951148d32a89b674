"""A dead or a hot patch: a box in the quantiles of two columns."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.basics.arrays import Integers
from nysmmd_cli.stats.regions.finder import Candidates, Span
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.cells.layout import BOX_SIDE
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import CLEAR_Z, Account, Counted, Look, RegionView

_TRENDS_SHARE = 0.5  # of a box's deviance; an empty corner gives its columns a fifth


def squares(side: int, strips: int = BOX_SIDE) -> tuple[Integers, Integers]:
    starts = np.arange(strips - side + 1)
    spans = np.column_stack([starts, starts + side])
    return spans, spans


BOXES = Candidates((BOX_SIDE, BOX_SIDE), (squares(1), squares(2)))


class Box(RegionView):
    name = "box"
    union_share = 2.0
    penalty = 18

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        pairs = self.scene.layout.pairs
        for index, pair in enumerate(pairs):
            cells = self.scene.boxes(index)
            shares = np.full(len(BOXES), 1 / len(BOXES) / len(pairs))
            found = contrast.strongest(cells, BOXES)
            counted = Counted(cells, BOXES, found.best, shares)
            region = tuple(map(self._in_cells, pair, counted.region))
            yield Look(self, found.z, pair, region=region, counted=counted)

    def _in_cells(self, column: int, strips: Span) -> Span:
        low, high = np.searchsorted(self.scene.layout.strips[column], strips).tolist()
        return low, high

    def account(self, look: Look, samples: Samples) -> Account | None:
        """Two columns that have both moved fill a corner, which is then no finding of its own."""
        account = super().account(look, samples)
        trends = list(map(samples.trend, look.columns))
        have_moved = all(trend.signs and trend.gain > CLEAR_Z**2 for trend in trends)
        if account and have_moved and sum(t.gain for t in trends) > _TRENDS_SHARE * account.gain:
            return None
        return account
