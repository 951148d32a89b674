"""What every statistic does."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from nysmmd_cli.passes.landmarks import feature_maps, landmark_count
from nysmmd_cli.passes.nulls.base import Null
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.sections import Description
from nysmmd_cli.stats.basics.arrays import Floats, Mapper
from nysmmd_cli.stats.basics.sums import Sums
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.kernel.witness import Witness
from nysmmd_cli.stats.nulls.decision import NORM_TOLERANCE
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.support.notices import Notice


class TestStatistic(ABC):
    """Between the passes, `design` says how rows become sums. An instance judges those sums."""

    kind: ClassVar[str]
    is_norm: ClassVar[bool] = False
    tie_share: ClassVar[float] = NORM_TOLERANCE

    def __init__(self, pilot: Pilot, null: Null, resampling: Resampling) -> None:
        self.pilot, self.null, self.resampling = pilot, null, resampling

    @classmethod  # noqa: B027
    def check_size(cls, rows: int, columns: int, labels: Sequence[str]) -> None:
        """Refuse more rows or columns than it can take."""

    @classmethod
    def landmarks(cls, pilot: Pilot) -> int | None:
        return landmark_count(pilot)

    @classmethod
    def bandwidth_factors(cls, columns: int) -> Sequence[float]:
        return (1,)

    @classmethod
    def maps(cls, pilot: Pilot, bandwidth: float, mapper: Mapper) -> tuple[FeatureMap, ...]:
        bandwidths = [factor * bandwidth for factor in cls.bandwidth_factors(len(pilot.names))]
        count = cls.landmarks(pilot) or landmark_count(pilot)
        return feature_maps(pilot, count, bandwidths, mapper)

    @classmethod
    @abstractmethod
    def design(cls, pilot: Pilot, null: Null, bandwidth: float, mapper: Mapper) -> Resampling: ...

    @classmethod
    @abstractmethod
    def notices(cls, pilot: Pilot) -> Iterator[Notice]: ...

    @property
    def alpha_share(self) -> float:
        """That its rank among the draws is given."""
        return 1

    def p_value(self, ranked: PValue, sweep: Sweep) -> PValue:
        """From that rank, and whatever else it knows."""
        return ranked

    @abstractmethod
    def prepare(self) -> None:
        """Do now the linear algebra that needs no sums, and would otherwise wait for them."""

    @abstractmethod
    def reduce(self, sums: Sums, mapper: Mapper) -> Sweep: ...

    @abstractmethod
    def describe(self, sweep: Sweep) -> Description:
        """From all sweeps as one."""

    @abstractmethod
    def witness(self, difference: Floats) -> Witness: ...
