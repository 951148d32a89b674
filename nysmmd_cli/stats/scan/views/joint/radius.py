"""Rows that lie nearer to the centre or farther from it, in any direction."""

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


class Radius(JointView):
    name = "radius"
    subject = "the distance of rows from the centre"

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if each := [histogram.chi_squares(contrast) for histogram in self.scene.radii]:
            total = ChiSquares.total(each)
            yield Look(self, total.z, exact_z=total.local_z)
