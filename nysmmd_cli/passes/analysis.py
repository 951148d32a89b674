"""From sums to statistics, and from statistics to the decision."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.threads import Threads
from nysmmd_cli.stats import adaptive
from nysmmd_cli.stats.adaptive import MaxZ, Scan
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.covariance import Covariance
from nysmmd_cli.stats.decision import FLOAT64_TOLERANCE, NORM_TOLERANCE, Decision, decide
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
    maps, pool_size = resampling.maps, plan.settings.pool_size
    if plan.settings.adaptive:
        # With weights, a ridge rejects a true null up to seven times too often.
        ridges = (
            (None,) if plan.weights else adaptive.ridges_for(min(resampling.n_x, resampling.n_y))
        )
        groups = _variance_groups(plan, pool_size)
        return Model(MaxZ(tuple(Scan.fit(each, ridges, groups) for each in maps), ridges))
    statistic = Mmd(maps[0].whitening())
    if decision_only:
        return Model(statistic)
    # With many features, part of the pool gives the tail to 0.05σ in a fraction of the time.
    groups = _variance_groups(plan, max(2 * pool_size // 5, 2**32 // maps[0].size ** 2))
    covariance = Covariance.of(maps[0], statistic.whitening, groups)
    if plan.settings.method != "exact":
        return Model(statistic, covariance)
    ((points, shares),) = groups
    inside = statistic.of(statistic.project(maps[0].raw(points[:4000]))) ** 2
    return Model(statistic, covariance, float(shares.sum() * (1 - inside.mean())))


def _variance_groups(plan: Plan, rows: int) -> list[tuple[Floats, Floats]]:
    """Points, with shares that make their scatter the null covariance of the mean difference."""
    resampling, scaling = plan.job.resampling, plan.job.scaling
    if not plan.weights:  # blind to the labels, as the exact level requires
        points = scaling.apply(plan.pool.values[:rows])
        share = (1 / resampling.n_x + 1 / resampling.n_y) / (len(points) - 1)
        return [(points, np.full(len(points), share))]
    groups = []
    for sums, own in zip(plan.weights, plan.sample_pools, strict=True):
        pool = own.take(slice(max(rows // 2, min(2000, len(own)))))
        squares = (pool.weights / sums.largest) ** 2 + 1e-300
        groups.append((scaling.apply(pool.values), squares / squares.sum() / sums.effective_rows))
    return groups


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
        share = FLOAT64_TOLERANCE if settings.method == "exact" else NORM_TOLERANCE
        ranked = statistics[0], statistics[1:], settings.alpha
        return decide(*ranked, is_norm=not settings.adaptive, coin=coin, share=share)
