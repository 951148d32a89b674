"""A small offset, or a small factor, in each of many columns."""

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
from nysmmd_cli.stats.scan.views.single.shift import shift_squares


class AllShifts(JointView):
    name = "all shifts"
    subject = "the offset or scale of several columns"
    mixes_columns = False

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if len(squares := shift_squares(self.scene, contrast)) > 1:
            shares = np.zeros(len(self.scene.columns))
            shares[list(squares)] = [own[0].max() - 1 for own in squares.values()]
            z = as_z(np.sum(list(squares.values()), axis=0), len(squares))
            yield Look(self, z.max(axis=1), shares=shares)
