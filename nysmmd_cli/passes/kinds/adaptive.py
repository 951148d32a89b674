"""The test over several bandwidths and ridges."""

from collections.abc import Sequence
from typing import Any

from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.kinds.kernel import KernelKind
from nysmmd_cli.stats.kernel import adaptive
from nysmmd_cli.stats.kernel.adaptive import MaxZ, Ridges
from nysmmd_cli.support.lazy import lazy


class Adaptive(KernelKind):
    statistic_kind = "max_z"

    @classmethod
    def bandwidth_factors(cls, columns: int) -> Sequence[float]:
        return adaptive.bandwidth_factors(columns)

    @property
    def ridges(self) -> tuple[float | None, ...]:
        return adaptive.ridges_for(min(self.pilot.sizes))

    @lazy
    def statistic(self) -> MaxZ:
        groups = self.variance_groups(self.pilot.settings.pool_size)
        per_map = tuple(Ridges.fit(each, self.ridges, groups) for each in self.resampling.maps)
        return MaxZ(per_map, self.ridges)

    def describe(self, sweep: Sweep) -> dict[str, Any]:
        scores = self.statistic.z_scores(self.statistic.project(sweep.difference[None]))[0]
        components: list[dict[str, Any]] = [
            {"bandwidth": feature_map.bandwidth, "ridge": ridge, "z": float(z)}
            for feature_map, row in zip(self.resampling.maps, scores, strict=True)
            for ridge, z in zip(self.ridges, row, strict=True)
        ]
        components.sort(key=lambda component: -component["z"])
        return super().describe(sweep) | {"components": components}
