"""What every way of drawing the null distribution shares.

A resampling turns each chunk of rows into an array of sums. Those add over chunks, in any
process, and the total gives the statistics. When the sums of all permutations would not fit in
memory, the data are swept several times, for a range of permutations each time.
"""

from collections.abc import Callable

from nysmmd_cli.stats.basics.arrays import Chunk, Floats, Mapper
from nysmmd_cli.stats.basics.sums import KernelSums, Sums
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.kernel.loop import loop_name
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.nulls.labels import BLOCK_ROWS, GROUP_SIZE, all_groups, group_sizes
from nysmmd_cli.support.records import record

SWEEP_CELLS = 2**21  # sums held at once, 16 MB of them


@record
class Resampling:
    maps: tuple[FeatureMap, ...]
    n_x: int
    n_y: int
    permutations: int
    seed: int

    @property
    def rows(self) -> int:
        return self.n_x + self.n_y

    @property
    def width(self) -> int:
        return sum(feature_map.size for feature_map in self.maps)

    @property
    def chunk_rows(self) -> int:
        """Small chunks keep threads busy on small samples. The result does not depend on it."""
        most = 4 if self.permutations <= GROUP_SIZE else 1  # each has a coefficient for every row
        return BLOCK_ROWS * min(max(self.rows // (32 * BLOCK_ROWS), 1), most)

    @property
    def sweeps(self) -> int:
        return -(-len(all_groups(self.permutations)) // self.groups_per_sweep)

    @property
    def groups_per_sweep(self) -> int:
        return min(max(SWEEP_CELLS // (GROUP_SIZE * self.width), 1), 8)

    def groups(self, sweep: int) -> list[tuple[int, int]]:
        step = self.groups_per_sweep
        groups = all_groups(self.permutations)[sweep * step : (sweep + 1) * step]
        return group_sizes(self.permutations, groups)

    @property
    def loop(self) -> str:
        """The inner loop that this process runs."""
        return loop_name(self.maps)

    @property
    def redrawn_bins(self) -> int | None:
        """None if rows are relabelled."""
        return None

    def accumulate(self, chunk: Chunk, sweep: int) -> Sums:
        raise NotImplementedError

    def deferred(self, chunk: Chunk, sweep: int) -> Callable[[Sums | None], Sums]:
        """`accumulate`, less any last step that takes much memory.

        Calling the result takes that step, and adds any earlier sums, which it may use up.
        """
        return self.accumulate(chunk, sweep).taking_in


class KernelResampling(Resampling):
    """One whose sums give the difference of the mean features under each labelling."""

    def table(self, chunk: Chunk, sweep: int) -> Floats:
        raise NotImplementedError

    def accumulate(self, chunk: Chunk, sweep: int) -> KernelSums:
        return KernelSums(self.table(chunk, sweep))

    def observed(self, sums: Floats) -> Floats:
        """The mean raw features of X less those of Y."""
        raise NotImplementedError

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        """The observed statistic, followed by this sweep's permuted ones."""
        raise NotImplementedError
