"""Permute bins of rows in place of rows, at a cost that does not depend on their number.

After Domingo-Enrich, Dwivedi and Mackey, "Cheap permutation testing" (arXiv 2502.07672). Each
sample is split at random into bins of one common size. Under the null the bins are exchangeable,
so the level is still exact; the few rows left over keep their label.
"""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Chunk, Floats, Integers, Mapper, slices
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.kernel.loop import feature_sums
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.native.subsets import random_subsets
from nysmmd_cli.stats.nulls.binned import Binned, chunk_bins, deal
from nysmmd_cli.stats.nulls.resampling import KernelResampling
from nysmmd_cli.support.records import record

MIN_BINS = 64  # in the smaller sample
MAX_BINS = 4096
_PROJECTED_BINS = 256  # in one task
_GROUP_CELLS = 2**20  # labels drawn at a time
# More bins give a little more power, and make each permutation dearer.
_USUAL_BINS, _CHEAP_BINS, _MANY_PERMUTATIONS = 1024, 256, 20_000


def wanted_size(n_x: int, n_y: int, permutations: int) -> int:
    wanted = _USUAL_BINS if permutations <= _MANY_PERMUTATIONS else _CHEAP_BINS
    return max(min(round((n_x + n_y) / wanted), min(n_x, n_y) // MIN_BINS), 1)


def bin_size(n_x: int, n_y: int, permutations: int) -> int | None:
    """Rows per bin, or None if the sizes are too unequal for a sane number of bins."""
    size = wanted_size(n_x, n_y, permutations)
    return size if n_x // size + n_y // size <= MAX_BINS else None


def assign_bins(seed: int, sample: int, rows: int, size: int, start: int, stop: int) -> Integers:
    return deal(seed, sample, _sizes(rows, size), start, stop)


def _sizes(rows: int, size: int) -> Integers:
    """The last bin holds the rows left over."""
    return np.append(np.full(rows // size, size), rows % size)


@record
class BinPermutations(Binned, KernelResampling):
    """Sums the features of each bin of X, then its leftover rows, and then the same for Y."""

    size: int

    @property
    def bins(self) -> tuple[int, int]:
        return self.n_x // self.size, self.n_y // self.size

    @property
    def redrawn_bins(self) -> int:
        return sum(self.bins)

    def table(self, chunk: Chunk, sweep: int) -> Floats:
        sizes = [_sizes(rows, self.size) for rows in (self.n_x, self.n_y)]
        bins, order = chunk_bins(self.seed, sizes, chunk)
        return feature_sums(self.maps, chunk.points, bins, sum(self.bins) + 2, order=order)

    def observed(self, sums: Floats) -> Floats:
        x, y = np.split(sums, [self.bins[0] + 1])
        return x.sum(axis=0) / self.n_x - y.sum(axis=0) / self.n_y

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        bins_x, bins_y = self.bins
        # Less their share of the total, the sums give the difference from X's bins alone.
        rows = np.full(len(sums), self.size)
        rows[bins_x], rows[-1] = self.n_x % self.size, self.n_y % self.size
        centred = (sums - np.outer(rows / self.rows, sums.sum(axis=0)))[:-1]
        centred *= 1 / self.n_x + 1 / self.n_y
        lots = (centred[part] for part in slices(len(centred), _PROJECTED_BINS))
        projected = statistic.narrowed(np.vstack(list(mapper(statistic.project, lots))))
        leftover = projected[bins_x].astype(np.float32)
        whole_bins = np.delete(projected, bins_x, axis=0).astype(np.float32)

        def permuted(part: slice) -> Floats:
            rng = stream(self.seed, Purpose.LABELS, part.start)
            in_x = random_subsets(rng, np.full(part.stop - part.start, bins_x), bins_x + bins_y)
            return statistic.of(in_x.astype(np.float32) @ whole_bins + leftover)

        groups = slices(self.permutations, _GROUP_CELLS // max(bins_x + bins_y, _USUAL_BINS))
        observed = statistic.of(projected[: bins_x + 1].sum(axis=0, keepdims=True))
        return np.concatenate([observed, *mapper(permuted, groups)])
