"""Anything else, given enough rows: the adaptive kernel statistic."""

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


class Kernel(JointView):
    name = "kernel"
    subject = "the joint shape, as the kernel sees it"
    counts_as = 3  # a view for each of its bandwidths

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if kernel := self.scene.kernel:
            yield Look(self, kernel.z(contrast), shares=kernel.shares)
