"""A shift along a thin direction: Hotelling's statistic, of the values and of the normal scores."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.scan.chi_squares import as_z, exact_z
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import JointView, Look


class Mean(JointView):
    name = "mean"
    subject = "the joint mean of the columns"

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if (means := self.scene.sums.means) is None:
            return
        whitenings = self.scene.layout.whitenings
        pulls = np.split(contrast.pulls(means), [whitenings[0].turn.shape[1]], axis=1)
        z = np.array([as_z((own**2).sum(axis=1), own.shape[1]) for own in pulls])
        best = int(z[:, 0].argmax())
        shares = (whitenings[best].axes @ pulls[best][0]) ** 2
        local_z = exact_z(float(shares.sum()), pulls[best].shape[1])
        yield Look(self, z.max(axis=0), shares=shares, exact_z=local_z)
