"""From sums to statistics, and from statistics to the decision."""

from functools import cached_property

from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.stats.arrays import Floats, Mapper
from nysmmd_cli.stats.covariance import Covariance
from nysmmd_cli.stats.decision import Decision, decide
from nysmmd_cli.stats.statistic import Mmd, Statistic
from nysmmd_cli.stats.streams import Purpose, stream


class Analysis:
    """What follows from the plan alone, each part worked out when it is first needed."""

    def __init__(self, plan: Plan, mapper: Mapper) -> None:
        self.plan, self.mapper = plan, mapper
        self.resampling = plan.job.resampling

    @cached_property
    def points(self) -> Floats:
        return self.plan.job.scaling.apply(self.plan.pool.values)

    @cached_property
    def whitening(self) -> Floats:
        return self.resampling.maps[0].whitening()

    @cached_property
    def covariance(self) -> Covariance:
        return Covariance.of(self.resampling.maps[0], self.whitening, self.points, self.mapper)

    @cached_property
    def statistic(self) -> Statistic:
        return Mmd(self.whitening)

    def reduce(self, sums: Floats) -> Floats:
        return self.resampling.statistics(sums, self.statistic, self.mapper)

    def decide(self, statistics: Floats) -> Decision:
        settings = self.plan.settings
        coin = stream(settings.seed, Purpose.COIN).random() if settings.ties == "random" else None
        return decide(statistics[0], statistics[1:], settings.alpha, is_norm=True, coin=coin)
