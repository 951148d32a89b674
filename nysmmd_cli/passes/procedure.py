"""A test, put together from a statistic, a null and a treatment of nuisances."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.passes.nuisances.base import Nuisances
from nysmmd_cli.passes.nulls.base import Null
from nysmmd_cli.passes.nulls.bins import Bins
from nysmmd_cli.passes.nulls.rows import Rows
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.passes.statistics.adaptive import Adaptive
from nysmmd_cli.passes.statistics.base import TestStatistic
from nysmmd_cli.passes.statistics.exact import ExactMmd
from nysmmd_cli.passes.statistics.mmd import NystromMmd
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.stats.basics.arrays import Floats, Mapper, slices
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.basics.sums import Sums
from nysmmd_cli.stats.nulls.decision import Decision, decide
from nysmmd_cli.stats.nulls.multipliers import no_lower_than
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.support.lazy import lazy

_GUARD_LOT = 1024

# Each part is chosen on its own. `config.exclusions` refuses the triples that do not exist.
# The large ones are imported late, so that a plain test need not wait for them.


def statistic_for(settings: Settings) -> type[TestStatistic]:
    if settings.scan:
        from nysmmd_cli.passes.statistics.scan import Scan

        return Scan
    if settings.adaptive:
        return Adaptive
    return ExactMmd if settings.method == "exact" else NystromMmd


def null_for(pilot: Pilot) -> Null:
    if pilot.weights:
        from nysmmd_cli.passes.nulls.multipliers import Multipliers

        return Multipliers(pilot)
    if pilot.groups:
        from nysmmd_cli.passes.nulls.groups import Groups

        return Groups(pilot)
    return Rows(pilot) if pilot.settings.permute == "rows" else Bins(pilot)


def nuisances_for(pilot: Pilot) -> type[Nuisances]:
    if not pilot.inputs.is_varied:
        return Nuisances
    from nysmmd_cli.passes.nuisances.linear import LinearMorph
    from nysmmd_cli.passes.nuisances.rows import RowMorph

    return RowMorph if pilot.settings.scan else LinearMorph


class Procedure:
    def __init__(self, pilot: Pilot, resampling: Resampling) -> None:
        self.pilot, self.null = pilot, null_for(pilot)
        self.statistic = statistic_for(pilot.settings)(pilot, self.null, resampling)
        self.nuisances = nuisances_for(pilot)(self.statistic)

    @lazy
    def _guard_root(self) -> Floats | None:
        return self.null.guard_root(self.statistic.resampling)

    def prepare(self) -> None:
        """Do now the linear algebra that needs no sums."""
        self.nuisances.prepare()
        _ = self._guard_root

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        return self.nuisances.reduce(sums, rereads, mapper)

    def settled(self, sweep: Sweep) -> Sweep:
        """All sweeps as one, with no draw lower than the null's guard of the same rank."""
        if (root := self._guard_root) is None:
            return sweep
        observed, draws = np.split(sweep.statistics, [1])
        rng = stream(self.pilot.settings.seed, Purpose.POOLED_NULL)
        sizes = (part.stop - part.start for part in slices(len(draws), _GUARD_LOT))
        lots = (rng.standard_normal((size, len(root))) @ root for size in sizes)
        guards = np.concatenate([self.nuisances.statistics_of(sweep, lot) for lot in lots])
        return replace(sweep, statistics=np.concatenate([observed, no_lower_than(draws, guards)]))

    def decide(self, statistics: Floats) -> Decision:
        settings, statistic = self.pilot.settings, self.statistic
        coin = stream(settings.seed, Purpose.COIN).random() if settings.ties == "random" else None
        # Rounded to a short decimal, since it is taken as an exact fraction.
        alpha = float(
            f"{settings.alpha * statistic.alpha_share * (1 - self.nuisances.pulls_share):.15g}"
        )
        return decide(
            statistics[0],
            statistics[1:],
            alpha,
            is_norm=statistic.is_norm,
            coin=coin,
            share=statistic.tie_share,
        )
