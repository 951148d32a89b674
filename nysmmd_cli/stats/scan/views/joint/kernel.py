"""Anything else, given enough rows: the adaptive kernel statistic."""

from collections.abc import Iterator

from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import JointView, Look


class Kernel(JointView):
    name = "kernel"
    subject = "the joint shape, as the kernel sees it"
    counts_as = 3  # a view for each of its bandwidths

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if kernel := self.scene.kernel:
            yield Look(self, kernel.z(contrast), shares=kernel.shares)
