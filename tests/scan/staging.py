"""From arrays to what the views look at, by the product's own passes."""

from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.passes.statistics.scan import Scan
from nysmmd_cli.stats.nulls.binned import deal
from nysmmd_cli.stats.scan.nulls.contrast import BinNull
from nysmmd_cli.stats.scan.nulls.permuted import Relabelled
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.search import looks_of
from nysmmd_cli.stats.scan.sums import ScanBins
from nysmmd_cli.stats.scan.views import VIEWS

QUICK = {"scan": True, "threads": 1, "landmarks": 8, "sampler": "uniform"}


@dataclass
class Stage:
    scene: Scene
    null: BinNull
    bins: ScanBins

    @property
    def views(self):
        return [view(self.scene) for view in VIEWS]

    @property
    def bin_of_row(self):
        """For X's rows, and then Y's."""
        x, y = (
            deal(self.bins.seed, sample, sizes, 0, sizes.sum())
            for sample, sizes in enumerate(self.bins.bins)
        )
        return np.append(x, y + len(self.bins.bins[0]))

    def contrast(self, labellings):
        """Each labelling says which rows are Y's, and must keep every bin whole."""
        in_y = np.tile(self.bins.samples == 1, (len(labellings), 1))
        in_y[:, self.bin_of_row] = labellings
        return Relabelled(in_y, np.concatenate(self.bins.bins), self.bins.n_y)

    def labellings(self, contrast):
        """Read back from a contrast: a bin of Y's pulls upwards."""
        return (contrast.pulls(np.eye(len(self.bins.samples))) > 0)[:, self.bin_of_row]

    def z(self, contrast):
        """By look and labelling."""
        return np.array([look.z for look in looks_of(self.views, contrast)])


class _StagedError(Exception):
    """Stops the test before its search."""


def staged(*samples, **options):
    """Takes the arguments of `two_sample_test`."""

    def stop(scan, sums, _mapper):
        null = scan.null.of_bins(scan.resampling, sums)
        raise _StagedError(Stage(scan.scene(sums, null), null, scan.resampling))

    with mock.patch.object(Scan, "reduce", stop), pytest.raises(_StagedError) as stopped:
        two_sample_test(*samples, **QUICK | options)
    return stopped.value.args[0]
