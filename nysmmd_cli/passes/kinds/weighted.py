"""The kernel tests of weighted samples, calibrated by the multiplier bootstrap."""

from collections.abc import Iterator
from typing import Any

from nysmmd_cli.checks.weights import rarity_notices
from nysmmd_cli.outcome import Notice
from nysmmd_cli.passes.kinds.adaptive import Adaptive
from nysmmd_cli.passes.kinds.kernel import KernelKind
from nysmmd_cli.passes.kinds.plain import Plain
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.features import FeatureMap
from nysmmd_cli.stats.resampling import Resampling
from nysmmd_cli.stats.weights import MultiplierBootstrap


class Bootstrapped(KernelKind):
    calibration = "asymptotic"

    @classmethod
    def resample(cls, pilot: Pilot, maps: tuple[FeatureMap, ...]) -> Resampling:
        settings, (x, y) = pilot.settings, pilot.weights
        common = (maps, *pilot.sizes, settings.permutations, settings.seed)
        return MultiplierBootstrap(*common, x.total, y.total)

    def notices(self) -> Iterator[Notice]:
        yield from super().notices()
        yield from rarity_notices(self.resampling.maps[-1], self.pilot.points, self.pilot.weights)

    def variance_groups(self, rows: int) -> list[tuple[Floats, Floats]]:
        groups = []
        for sums, own in zip(self.pilot.weights, self.pilot.sample_pools, strict=True):
            pool = own.take(slice(max(rows // 2, min(2000, len(own)))))
            squares = (pool.weights / sums.largest) ** 2 + 1e-300
            shares = squares / squares.sum() / sums.effective_rows
            groups.append((self.pilot.scaling.apply(pool.values), shares))
        return groups


class Weighted(Bootstrapped, Plain):
    def tail(self, square: float, null_mean: float) -> dict[str, Any]:
        return {"asymptotic_caveat": "not given with weights"}


class WeightedAdaptive(Bootstrapped, Adaptive):
    @property
    def ridges(self) -> tuple[float | None, ...]:
        return (None,)  # with weights, a ridge rejects a true null up to seven times too often
