"""Permute bins of whole groups, such as the jets of one event.

A keyed hash orders each sample's groups at random, and every bin takes equally many. If the groups
are exchangeable, so are the bins, however their rows depend on each other.
"""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Chunk, Floats, Integers, Mapper, slices
from nysmmd_cli.stats.basics.hashes import Keys
from nysmmd_cli.stats.basics.streams import Purpose, group_keys, stream
from nysmmd_cli.stats.kernel.adaptive import MaxZ
from nysmmd_cli.stats.kernel.features import map_columns
from nysmmd_cli.stats.kernel.loop import feature_sums
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.native.subsets import random_subsets
from nysmmd_cli.stats.nulls.binned import Binned
from nysmmd_cli.stats.nulls.bins import MAX_BINS, wanted_size
from nysmmd_cli.stats.nulls.resampling import KernelResampling
from nysmmd_cli.support.records import record

_LOT = 512  # permutations; part of every stream's key


def group_bin_sizes(counts: Sequence[int], permutations: int) -> list[Integers]:
    """The groups in each sample's bins. The last takes the rest, and is never permuted."""
    size = wanted_size(counts[0], counts[1], permutations)
    whole = [min(count // size, MAX_BINS // 2) for count in counts]
    pairs = zip(counts, whole, strict=True)
    return [np.append(np.full(bins, size), count - bins * size) for count, bins in pairs]


def bins_of_groups(seed: int, edges: Sequence[Keys], chunk: Chunk) -> tuple[Integers, Integers]:
    """The rows' bins, with Y's after X's, in rising order; and the order that sorts the rows so."""
    assert chunk.groups is not None
    keys, bins = group_keys(seed, chunk.is_y, chunk.groups), np.empty(len(chunk.is_y), np.int16)
    for sample, first_bin in enumerate((0, len(edges[0]) + 1)):
        own = chunk.is_y == sample
        bins[own] = first_bin + np.searchsorted(edges[sample], keys[own], "right")
    order = np.argsort(bins, kind="stable")
    return bins[order], order


@record
class GroupPermutations(Binned, KernelResampling):
    """Sums the features of each bin, and in a last column its rows."""

    edges: tuple[Keys, ...]  # of X's bins, and of Y's

    @property
    def redrawn_bins(self) -> int:
        return sum(map(len, self.edges))

    def table(self, chunk: Chunk, sweep: int) -> Floats:
        (bins, order), count = bins_of_groups(self.seed, self.edges, chunk), self.redrawn_bins + 2
        features = feature_sums(self.maps, chunk.points, bins, count, order=order)
        return np.column_stack([features, np.bincount(bins, minlength=count)])

    def observed(self, sums: Floats) -> Floats:
        x, y = np.split(sums[:, :-1], [len(self.edges[0]) + 1])
        return x.sum(axis=0) / self.n_x - y.sum(axis=0) / self.n_y

    def evened(self, sums: Floats, statistic: MaxZ, null_variance: float) -> Floats:
        """The sums, shrunk along each axis until they vary no more than independent rows' would.

        Otherwise the scores would see only the noise of what a group's rows have in common.
        """
        rows, permuted = sums[:, -1], np.delete(range(len(sums)), [len(self.edges[0]), -1])
        centred = self._centred(sums)
        for own, (_, columns) in zip(statistic.per_map, map_columns(self.maps), strict=True):
            along = centred[:, columns] @ own.basis
            of_a_row = (along[permuted] ** 2).sum(axis=0) / rows[permuted].sum()
            overcounts = np.maximum(of_a_row * null_variance / own.variances, 1)
            centred[:, columns] = along / np.sqrt(overcounts) @ np.linalg.pinv(own.basis)
        return np.column_stack([centred, rows])

    def _centred(self, sums: Floats) -> Floats:
        """Less their share of the total, the sums give the difference from X's bins alone."""
        features, rows = sums[:, :-1], sums[:, -1]
        return features - np.outer(rows / self.rows, features.sum(axis=0))

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        bins_x, bins_y = map(len, self.edges)
        rows, projected = sums[:, -1], statistic.narrowed(statistic.project(self._centred(sums)))

        def of(in_x: Floats) -> Floats:
            in_x = np.insert(in_x, [bins_x, bins_x + bins_y], [1, 0], axis=1)  # the bins left over
            rows_x = in_x @ rows  # bins differ in their rows, and so the labellings do
            factors = 1 / rows_x + 1 / (self.rows - rows_x)
            return statistic.of(in_x @ projected * factors[:, None])

        def permuted(part: slice) -> Floats:
            rng = stream(self.seed, Purpose.LABELS, part.start)
            sizes = np.full(part.stop - part.start, bins_x)
            return of(random_subsets(rng, sizes, bins_x + bins_y).astype(float))

        observed = of(np.repeat([[1.0, 0.0]], [bins_x, bins_y], axis=1))
        return np.concatenate([observed, *mapper(permuted, slices(self.permutations, _LOT))])
