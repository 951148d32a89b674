"""The full MMD, Ψ² = cᵀKc, in tiles: no n × n matrix is ever held."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Chunk, Flags, Floats, Mapper, slices
from nysmmd_cli.stats.kernel.kernels import KernelAt
from nysmmd_cli.stats.kernel.loop import embed
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.native.compiled import NUMPY
from nysmmd_cli.stats.nulls.labels import permuted_labels
from nysmmd_cli.stats.nulls.resampling import KernelResampling
from nysmmd_cli.support.records import record

_TILE = 1024


@record
class ExactPermutations(KernelResampling):
    """Sums each chunk's terms of cᵀKc: its rows against themselves and all earlier ones.

    The permutations are those of `RowPermutations`. The feature map serves only to describe.
    """

    points: Floats  # every row, in order
    is_y: Flags

    @property
    def chunk_rows(self) -> int:
        return _TILE

    @property
    def groups_per_sweep(self) -> int:
        return 1

    @property
    def loop(self) -> str:
        return NUMPY

    def table(self, chunk: Chunk, sweep: int) -> Floats:
        ((group, size),) = self.groups(sweep)
        marked = min(self.n_x, self.n_y)
        observed = self.is_y if self.n_y < self.n_x else ~self.is_y
        permuted = permuted_labels(
            self.seed, group, size, rows=self.rows, marked=marked, start=0, stop=chunk.stop
        )
        labels = np.vstack([observed[: chunk.stop], permuted])

        def coefficients(part: slice) -> Floats:
            return np.where(labels[:, part], 1 / marked, -1 / (self.rows - marked))

        own = slice(chunk.start, chunk.stop)
        kernel_at = KernelAt(self.maps[0].kernel, self.maps[0].bandwidth, self.points[own])
        sums = coefficients(own) @ kernel_at(self.points[own])
        for earlier in slices(chunk.start, _TILE):
            sums += 2 * coefficients(earlier) @ kernel_at(self.points[earlier])
        return np.einsum("ij,ij->i", sums, coefficients(own))

    def observed(self, sums: Floats) -> Floats:
        coefficients = np.where(self.is_y, -1 / self.n_y, 1 / self.n_x)
        return embed(self.maps, self.points, coefficients[None])[0]

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        return np.sqrt(np.maximum(sums, 0))
