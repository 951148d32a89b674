"""The full MMD of small samples. Its landmarks serve only to describe the result."""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.config.settings import MAX_EXACT_ROWS
from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.nulls.base import Null
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.passes.statistics.mmd import NystromMmd
from nysmmd_cli.stats.basics.arrays import Mapper
from nysmmd_cli.stats.nulls.decision import FLOAT64_TOLERANCE
from nysmmd_cli.stats.nulls.exact import ExactPermutations
from nysmmd_cli.stats.nulls.resampling import Resampling
from nysmmd_cli.support.lazy import lazy

_REMAINDER_ROWS = 4000


class ExactMmd(NystromMmd):
    tie_share = FLOAT64_TOLERANCE

    @classmethod
    def check_size(cls, rows: int, columns: int, labels: Sequence[str]) -> None:
        if rows > MAX_EXACT_ROWS:
            raise InputError(
                f"{' and '.join(labels)}: --method exact takes at most {MAX_EXACT_ROWS:,} rows in "
                "all, as its time grows with their square, and there are more. "
                "Use the default, nystrom."
            )

    @classmethod
    def landmarks(cls, pilot: Pilot) -> None:
        return None

    @classmethod
    def design(cls, pilot: Pilot, null: Null, bandwidth: float, mapper: Mapper) -> Resampling:
        maps = cls.maps(pilot, bandwidth, mapper)
        order = np.argsort(pilot.pool.places)  # the pool holds every row
        common = (maps, *pilot.sizes, pilot.settings.permutations, pilot.settings.seed)
        return ExactPermutations(*common, pilot.points[order], pilot.pool.is_y[order])

    @lazy
    def remainder(self) -> float:
        """Each row has k(x, x) = 1, of which the landmarks hold ‖φ(x)‖²."""
        ((points, shares),) = self.null.scatter(MAX_EXACT_ROWS)
        features = self.function.project(self.resampling.maps[0].raw(points[:_REMAINDER_ROWS]))
        return float(shares.sum() * (1 - np.mean(self.function.of(features) ** 2)))
