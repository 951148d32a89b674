"""A small offset, or a small factor, in each of many columns."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.scan.chi_squares import as_z
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import JointView, Look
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
