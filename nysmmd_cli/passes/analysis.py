"""From sums to statistics, and from statistics to the decision."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.threads import Threads
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.covariance import Covariance
from nysmmd_cli.stats.decision import Decision, decide
from nysmmd_cli.stats.statistic import Mmd, Statistic
from nysmmd_cli.stats.streams import Purpose, stream


@dataclass(frozen=True)
class Model:
    """The linear algebra that follows from the plan alone."""

    statistic: Statistic
    covariance: Covariance | None = None  # of the mean difference, under the null
    remainder: float = 0.0  # what the exact Ψ² gains, on average, outside the landmarks' span


def fit(plan: Plan, *, decision_only: bool) -> Model:
    resampling = plan.job.resampling
    (feature_map,) = resampling.maps
    statistic = Mmd(feature_map.whitening())
    if decision_only:
        return Model(statistic)
    # With many features, part of the pool gives the tail to 0.05σ in a fraction of the time.
    rows = max(2 * plan.settings.pool_size // 5, 2**32 // feature_map.size**2)
    points = plan.job.scaling.apply(plan.pool.values[:rows])
    shares = np.full(len(points), (1 / resampling.n_x + 1 / resampling.n_y) / (len(points) - 1))
    covariance = Covariance.of(feature_map, statistic.whitening, points, shares)
    if plan.settings.method != "exact":
        return Model(statistic, covariance)
    inside = statistic.of(statistic.project(feature_map.raw(points[:4000]))) ** 2
    return Model(statistic, covariance, float(shares.sum() * (1 - inside.mean())))


class Analysis:
    def __init__(self, plan: Plan, threads: Threads, *, decision_only: bool = False) -> None:
        self.plan, self.resampling, self._mapper = plan, plan.job.resampling, threads.map
        # Eigenvalues use one CPU, so they are found while the others start on pass 2.
        self._model = threads.start(partial(fit, plan, decision_only=decision_only))

    @property
    def model(self) -> Model:
        return self._model()

    def reduce(self, sums: Floats) -> Floats:
        return self.resampling.statistics(sums, self.model.statistic, self._mapper)

    def decide(self, statistics: Floats) -> Decision:
        settings = self.plan.settings
        coin = stream(settings.seed, Purpose.COIN).random() if settings.ties == "random" else None
        return decide(statistics[0], statistics[1:], settings.alpha, is_norm=True, coin=coin)
