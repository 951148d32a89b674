"""Fix the scale and the bandwidth from a reference, so that MMD² can be compared between runs."""

from dataclasses import replace

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.passes.scaling import fit_scaling
from nysmmd_cli.stats.basics.arrays import Mapper
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.kernel.kernels import BANDWIDTH_ROWS, median_distance
from nysmmd_cli.stats.summaries.summary import Summary
from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import listed


@record
class Reference:
    inputs: Inputs
    summary: Summary
    shares_rows: bool  # with X or Y, whose labels then have a say in the kernel

    def applied(self, pilot: Pilot, mapper: Mapper) -> tuple[Pilot, float | None]:
        """The pilot on this scale, and the median distance."""
        moments, pool, kept = self.summary.moments, self.summary.pool, pilot.scaling.kept
        if (is_flat := moments.low[kept] >= moments.high[kept]).any():
            raise InputError(
                f"{self.inputs.labels[0]}: gives no scale for "
                f"{listed(np.array(pilot.names)[is_flat])}, as its usable rows do not vary there. "
                "Leave those out with -x, or give another --scale-from."
            )
        masses, rows = None, np.arange(len(pool))
        if np.ptp(pool.weights):
            masses = np.abs(pool.weights) / np.abs(pool.weights).sum()
            rng = stream(pilot.settings.seed, Purpose.TYPICAL)
            rows = rng.choice(rows, BANDWIDTH_ROWS, p=masses)
        own = fit_scaling(self.inputs, moments, pool, masses, pilot.settings)
        # On its own centre, so that not even the rounding depends on X and Y.
        distance = median_distance(own.apply(pool.values[rows]), mapper)

        places = np.searchsorted(own.kept, kept)  # of the tested columns, among the reference's
        quantiles = tuple(own.quantiles[place] for place in places) if own.quantiles else ()
        scaling = replace(pilot.scaling, scale=own.scale[places], quantiles=quantiles)
        return replace(pilot, scaling=scaling), distance
