"""Rows that lie nearer to the centre or farther from it, in any direction."""

from collections.abc import Iterator

from nysmmd_cli.stats.scan.chi_squares import ChiSquares
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import JointView, Look


class Radius(JointView):
    name = "radius"
    subject = "the distance of rows from the centre"

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if each := [histogram.chi_squares(contrast) for histogram in self.scene.radii]:
            total = ChiSquares.total(each)
            yield Look(self, total.z, exact_z=total.local_z)
