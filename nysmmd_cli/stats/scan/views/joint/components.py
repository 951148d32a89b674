"""Rows off the surface on which the others lie: the shapes along the principal axes."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.scan.chi_squares import ChiSquares
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import JointView, Look


class Components(JointView):
    name = "components"
    subject = "the shape along the principal axes"

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if each := [histogram.chi_squares(contrast) for histogram in self.scene.components]:
            total = ChiSquares.total(each)
            strongest = np.argmax([own.values[0, total.plainest] for own in each])
            yield Look(self, total.z, shares=self.scene.loadings[strongest], exact_z=total.local_z)
