"""The verdict, and the figures that stand beside it."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING

from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Finding, ScanResult
from nysmmd_cli.support.records import record

if TYPE_CHECKING:
    from nysmmd_cli.stats.basics.arrays import Floats

PULL_VIEW = "pull"
_FAR_PULL = 3


@record
class Ranking:
    """The statistic among its null draws."""

    kind: str
    statistic: float
    threshold: float
    p_value: PValue
    by_coin: bool
    null_distribution: Floats


@record
class Pull:
    name: str
    pull: float
    error: float


@record
class NuisanceFit:
    pulls: tuple[Pull, ...]
    p_value: float  # that the priors allow such pulls

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Each p-value is the prior's tail, allowing for the number of nuisances."""
        found = []
        for each in sorted(self.pulls, key=lambda each: -abs(each.pull)):
            if (z := abs(each.pull)) > _FAR_PULL:
                words = f"the nuisance {each.name}, pulled to {each.pull:+.1f} ± {each.error:.1g}"
                tail = max(len(self.pulls) * math.erfc(z / math.sqrt(2)), sys.float_info.min)
                found.append(Finding(PULL_VIEW, (), words, z, PValue(min(tail, 1))))
        return tuple(found)


@record
class Yields:
    x: float
    y: float
    error: float  # of the ratio
    p_value: float
    shapes: PValue  # with which that is joined

    @property
    def ratio(self) -> float:
        return self.y / self.x


@record
class Verdict:
    reject: bool
    p_value: PValue
    z: float | None
    ranking: Ranking
    nuisances: NuisanceFit | None = None
    yields: Yields | None = None

    @property
    def words(self) -> str:
        return "reject" if self.reject else "fail to reject"


@record
class EffectSize:
    mmd2: float
    error: float


@record
class AsymptoticTail:
    z: float
    p_value: float
    log10_p: float


@record
class Component:
    """One score of the adaptive statistic."""

    bandwidth: float
    ridge: float | None
    z: float


@record
class Description:
    """What a statistic can say of a difference."""

    size: EffectSize | None = None
    tail: AsymptoticTail | None = None
    tail_caveat: str | None = None
    components: tuple[Component, ...] = ()  # the largest first
    scan: ScanResult | None = None
