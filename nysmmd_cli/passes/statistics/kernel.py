"""What the statistics share that are a function of the difference of mean features."""

from abc import abstractmethod
from collections.abc import Iterator

from nysmmd_cli.checks.kernel import bandwidth_notices, scale_notices
from nysmmd_cli.passes.nulls.base import Null
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.passes.statistics.base import TestStatistic
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.stats.basics.arrays import Floats, Mapper
from nysmmd_cli.stats.basics.sums import KernelSums, Sums
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.kernel.witness import Witness
from nysmmd_cli.stats.nuisances.fit import Metric
from nysmmd_cli.stats.nulls.resampling import KernelResampling, Resampling
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.notices import Notice


class KernelStatistic(TestStatistic):
    resampling: KernelResampling

    @classmethod
    def design(cls, pilot: Pilot, null: Null, bandwidth: float, mapper: Mapper) -> Resampling:
        return null.for_kernel(cls.maps(pilot, bandwidth, mapper))

    @classmethod
    def notices(cls, pilot: Pilot) -> Iterator[Notice]:
        yield from scale_notices(pilot.names, pilot.typical(), pilot.settings)
        yield from bandwidth_notices(pilot.spread, pilot.settings)

    @lazy
    def function(self) -> Statistic:
        raise NotImplementedError

    @abstractmethod
    def metric(self) -> Metric:
        """In which nuisances are fitted."""

    @abstractmethod
    def without(self, directions: Floats) -> Statistic:
        """The function, made blind to these rows of raw features."""

    def prepare(self) -> None:
        _ = self.function

    def reduce(self, sums: Sums, mapper: Mapper) -> Sweep:
        assert isinstance(sums, KernelSums)
        statistics = self.resampling.statistics(sums.table, self.function, mapper)
        return Sweep(statistics, self.resampling.observed(sums.table))

    def witness(self, difference: Floats) -> Witness:
        return Witness.of(self.function, self.resampling.maps[0], difference)
