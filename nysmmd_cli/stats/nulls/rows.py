"""The paper's Algorithm 1: permute the labels of the rows."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Chunk, Floats, Mapper
from nysmmd_cli.stats.kernel.loop import embed
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.nulls.labels import permuted_labels
from nysmmd_cli.stats.nulls.resampling import KernelResampling
from nysmmd_cli.support.records import record


@record
class RowPermutations(KernelResampling):
    """Sums the features with the weights 1 - n_x/n for X and -n_x/n for Y, under each labelling.

    Times 1/n_x + 1/n_y, these are the paper's weights 1/n_x and -1/n_y.
    """

    def table(self, chunk: Chunk, sweep: int) -> Floats:
        # The smaller sample is the one marked, so that no weight is a difference of near equals.
        marked = min(self.n_x, self.n_y)
        share = np.float32(marked / self.rows)
        observed = share - chunk.is_y if self.n_y < self.n_x else ~chunk.is_y - share
        span = {"rows": self.rows, "marked": marked, "start": chunk.start, "stop": chunk.stop}
        labels = [permuted_labels(self.seed, *group, **span) for group in self.groups(sweep)]
        permuted = np.concatenate(labels) if len(labels) > 1 else labels[0]
        return embed(self.maps, chunk.points, observed[None], permuted.view(np.uint8), float(share))

    def observed(self, sums: Floats) -> Floats:
        return sums[0] * (1 / self.n_x + 1 / self.n_y)

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        return statistic.of(statistic.project(sums * (1 / self.n_x + 1 / self.n_y)))
