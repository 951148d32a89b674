"""What every kind of test does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from nysmmd_cli.passes.landmarks import feature_maps, landmark_count
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Floats, Mapper, Sums
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.kernel.witness import Witness
from nysmmd_cli.stats.nuisances.posterior import Posterior
from nysmmd_cli.stats.nuisances.yields import YieldResponse
from nysmmd_cli.stats.nulls.decision import NORM_TOLERANCE, Decision, decide
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.support.notices import Notice


@dataclass(frozen=True)
class Sweep:
    """What is kept of the sums of one sweep over the rows."""

    statistics: Floats  # the observed one first
    difference: Floats  # X's mean raw features less Y's
    details: dict[str, Any] = field(default_factory=dict)  # for `describe`
    # Where shape and yield are not independent: the log of the yields' ratio under each null draw.
    yield_draws: Floats = field(default_factory=lambda: np.empty(0))


class Kind:
    """Between the passes, `design` says how rows become sums. An instance judges those sums."""

    statistic_kind: ClassVar[str]
    calibration: ClassVar[str] = "exact"
    alpha_share: ClassVar[float] = 1.0  # that the statistic is given
    tie_share: ClassVar[float] = NORM_TOLERANCE

    def __init__(self, pilot: Pilot, resampling: Resampling) -> None:
        self.pilot, self.resampling = pilot, resampling

    @classmethod
    def check_size(cls, rows: int, columns: int, labels: Sequence[str]) -> None:
        """Refuse more rows or columns than this kind can take."""

    @classmethod
    def landmarks(cls, pilot: Pilot) -> int | None:
        return landmark_count(pilot)

    @classmethod
    def bandwidth_factors(cls, columns: int) -> Sequence[float]:
        return (1,)

    @classmethod
    def design(cls, pilot: Pilot, bandwidth: float, mapper: Mapper) -> Resampling:
        bandwidths = [factor * bandwidth for factor in cls.bandwidth_factors(len(pilot.names))]
        count = cls.landmarks(pilot) or landmark_count(pilot)
        return cls.resample(pilot, feature_maps(pilot, count, bandwidths, mapper))

    @classmethod
    def resample(cls, pilot: Pilot, maps: tuple[FeatureMap, ...]) -> Resampling:
        raise NotImplementedError

    @classmethod
    def notices(cls, pilot: Pilot) -> Iterator[Notice]:
        return iter(())

    def fit(self) -> None:
        """Do now the linear algebra that needs no sums, and would otherwise wait for them."""

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        raise NotImplementedError

    def settled(self, sweep: Sweep) -> Sweep:
        """All sweeps as one, with whatever could be done only once they were all known."""
        return sweep

    def decide(self, statistics: Floats) -> Decision:
        settings = self.pilot.settings
        coin = stream(settings.seed, Purpose.COIN).random() if settings.ties == "random" else None
        ranked = statistics[0], statistics[1:], float(f"{settings.alpha * self.alpha_share:.15g}")
        is_norm = self.statistic_kind == "mmd"
        return decide(*ranked, is_norm=is_norm, coin=coin, share=self.tie_share)

    def describe(self, sweep: Sweep) -> dict[str, Any]:
        """This kind's own keys of the result, from all sweeps as one."""
        raise NotImplementedError

    def posterior(self, sweep: Sweep) -> Posterior:
        """What the shapes say of the nuisances."""
        return Posterior.prior(len(self.pilot.nuisances))

    def yield_response(self, sweep: Sweep) -> YieldResponse:
        sizes = np.log1p([nuisance.normalisation for nuisance in self.pilot.nuisances])
        return YieldResponse(sizes, np.zeros(len(sizes)))

    def late_notices(self, sweep: Sweep) -> Iterator[Notice]:
        return iter(())

    def morph(self, sweep: Sweep) -> Floats | None:
        """If X is fitted, the factors for that on its own weights and on each variation's."""
        return None

    def witness(self, difference: Floats) -> Witness:
        raise NotImplementedError
