"""The paper's null: permute the labels of the rows."""

from nysmmd_cli.passes.nulls.base import Null
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.nulls.resampling import KernelResampling
from nysmmd_cli.stats.nulls.rows import RowPermutations


class Rows(Null):
    def for_kernel(self, maps: tuple[FeatureMap, ...]) -> KernelResampling:
        return RowPermutations(maps, *self._common)
