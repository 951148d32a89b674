"""No fit: X is judged as it is. Normalisations may still move its yield."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from nysmmd_cli.passes.statistics.base import TestStatistic
from nysmmd_cli.passes.statistics.kernel import KernelStatistic
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.sections import Description
from nysmmd_cli.stats.basics.arrays import Floats, Mapper
from nysmmd_cli.stats.basics.sums import Sums
from nysmmd_cli.stats.nuisances.posterior import Posterior
from nysmmd_cli.stats.nuisances.yields import YieldResponse
from nysmmd_cli.support.notices import Notice


class Nuisances:
    """Whatever fits them overrides what it changes."""

    pulls_share: ClassVar[float] = 0  # of alpha; the statistic has the rest

    def __init__(self, statistic: TestStatistic) -> None:
        self.statistic, self.pilot = statistic, statistic.pilot

    def prepare(self) -> None:
        self.statistic.prepare()

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        sweep, statistic = self.statistic.reduce(sums, mapper), self.statistic
        if not self.pilot.settings.yields:
            return sweep
        return replace(sweep, yield_draws=statistic.null.yield_draws(statistic.resampling, sums))

    def statistics_of(self, sweep: Sweep, differences: Floats) -> Floats:
        """Of further null draws."""
        assert isinstance(self.statistic, KernelStatistic)
        return self.statistic.function.of(self.statistic.function.project(differences))

    def describe(self, sweep: Sweep) -> Description:
        return self.statistic.describe(sweep)

    def posterior(self, sweep: Sweep) -> Posterior:
        """What the shapes say of the nuisances."""
        return Posterior.prior(len(self.pilot.nuisances))

    def yield_response(self, sweep: Sweep) -> YieldResponse:
        sizes = np.log1p([nuisance.normalisation for nuisance in self.pilot.nuisances])
        return YieldResponse(sizes, np.zeros(len(sizes)))

    def notices(self, sweep: Sweep) -> Iterator[Notice]:
        return iter(())

    def weight_factors(self, sweep: Sweep) -> Floats | None:
        """If X is fitted, the factors for that on its own weights and on each variation's."""
        return None
