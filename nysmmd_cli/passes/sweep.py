"""What is kept of the sums of one sweep over the rows."""

from dataclasses import field

import numpy as np

from nysmmd_cli.result.regions import ScanResult
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.nuisances.morph import VariedMeans
from nysmmd_cli.support.records import record


@record
class Sweep:
    statistics: Floats  # the observed one first
    difference: Floats  # X's mean raw features less Y's
    scan: ScanResult | None = None
    varied: VariedMeans | None = None
    # Where shape and yield are not independent: the log of the yields' ratio under each null draw.
    yield_draws: Floats = field(default_factory=lambda: np.empty(0))
