"""X's rows were moved to the fitted nuisances before pass 2, and are judged as they then are."""

import math
from dataclasses import replace

from nysmmd_cli.passes.nuisances.base import Nuisances
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.stats.nuisances.posterior import PULLS_SHARE, Posterior
from nysmmd_cli.stats.nuisances.row_fit import RowFit
from nysmmd_cli.stats.nuisances.yields import YieldResponse


class RowMorph(Nuisances):
    """The draws ignore that X was fitted, which makes the test a little conservative."""

    pulls_share = PULLS_SHARE

    @property
    def _fit(self) -> RowFit:
        assert self.pilot.inputs.row_fit
        return self.pilot.inputs.row_fit

    def posterior(self, sweep: Sweep) -> Posterior:
        return self._fit.posterior

    def yield_response(self, sweep: Sweep) -> YieldResponse:
        """A line through the fitted yield, which is known exactly."""
        fit, of_normalisations = self._fit, super().yield_response(sweep)
        at_the_fit = math.log(self.pilot.weights[0].total / fit.nominal_yield)
        return replace(
            of_normalisations,
            linear=of_normalisations.linear + fit.yield_slopes,
            offset=at_the_fit - float(fit.posterior.pulls @ fit.yield_slopes),
        )
