"""Weighted samples, calibrated by the multiplier bootstrap.

Permuting rows with their weights is wrong: weighted samples can agree while their rows differ.
With a = w/Σw within each sample and random signs ε, a null draw is instead
Σ ε·a·(φ(x) - μ_X) - Σ ε·a·(φ(y) - μ_Y). It is exact only as the effective sizes grow.
"""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Chunk, Floats, Integers, Mapper
from nysmmd_cli.stats.basics.streams import Purpose, group_keys, random_bytes, stream
from nysmmd_cli.stats.kernel.loop import embed
from nysmmd_cli.stats.kernel.statistic import Statistic
from nysmmd_cli.stats.nulls.labels import BLOCK_ROWS
from nysmmd_cli.stats.nulls.resampling import KernelResampling
from nysmmd_cli.support.records import record

# The table's rows are X, Y, X under its other weights, and the draws.
X, Y, _FIRST_VARIED = range(3)
# Its columns are the features, and then the sums of the coefficients over X and over Y.
_FEATURES, _COEFFICIENTS, _IN_X = slice(-2), slice(-2, None), -2
_FLOAT32_SAFE = 1e20


def random_bits(seed: int, group: int, size: int, start: int, stop: int) -> Integers:
    """One for the sign +1, and zero for -1."""
    blocks = range(start // BLOCK_ROWS, (stop - 1) // BLOCK_ROWS + 1)
    packed = [
        random_bytes(stream(seed, Purpose.SIGNS, group, block), size * BLOCK_ROWS // 8)
        for block in blocks
    ]
    bits = np.unpackbits(np.hstack([block.reshape(size, -1) for block in packed]), axis=1)
    offset = blocks.start * BLOCK_ROWS
    return bits[:, start - offset : stop - offset]


@record
class MultiplierBootstrap(KernelResampling):
    """Sums a·φ over X, over Y, over X under its other weights, and then ε·a·φ for each draw.

    Two last columns hold each row's Σ of coefficients over X and over Y, so that the means,
    unknown until the end, can be taken out afterwards.
    """

    total_x: float
    total_y: float
    guards_rare_rows: bool = False  # a plan of format 1 warned of them instead
    varied_weights: int = 0

    def table(self, chunk: Chunk, sweep: int) -> Floats:
        assert chunk.weights is not None
        shares = chunk.weights / np.where(chunk.is_y, self.total_y, self.total_x)
        membership = np.array([~chunk.is_y, chunk.is_y], np.float32)
        bits = np.vstack([self._bits(chunk, *lot) for lot in self.groups(sweep)])
        dense = (membership * shares).astype(np.float32)
        if chunk.varied is not None:
            dense = np.vstack(
                [
                    dense,
                    (chunk.varied.T / self.total_x)
                    .clip(-_FLOAT32_SAFE, _FLOAT32_SAFE)
                    .astype(np.float32),
                ]
            )
        doubled = 2 * shares.astype(np.float32)  # as a sign is twice its bit less a half
        in_sample = membership.T * doubled[:, None]
        totals = [dense @ membership.T.astype(np.float64), (bits - np.float32(0.5)) @ in_sample]
        return np.hstack(
            [embed(self.maps, chunk.points, dense, bits, 0.5, doubled), np.vstack(totals)]
        )

    def _bits(self, chunk: Chunk, lot: int, size: int) -> Integers:
        if chunk.groups is None:
            return random_bits(self.seed, lot, size, chunk.start, chunk.stop)
        # A group's rows share their signs, and so do the groups of one random bin.
        bins = (group_keys(self.seed, chunk.is_y, chunk.groups) % BLOCK_ROWS).astype(np.intp)
        signs = random_bits(self.seed, lot, size, 0, 2 * BLOCK_ROWS)
        return signs.take(bins + BLOCK_ROWS * chunk.is_y, axis=1)

    def means(self, sums: Floats) -> Floats:
        """The mean features of X and of Y."""
        return sums[[X, Y], _FEATURES]

    def observed(self, sums: Floats) -> Floats:
        return sums[X, _FEATURES] - sums[Y, _FEATURES]

    def varied(self, sums: Floats) -> tuple[Floats, Floats]:
        """X's mean features under each of its other weights, and their sums over its own."""
        own = sums[_FIRST_VARIED:][: self.varied_weights]
        ratios = own[:, _IN_X]
        return own[:, _FEATURES] / np.where(ratios, ratios, 1)[:, None], ratios

    def draws(self, sums: Floats) -> Floats:
        # The signs are symmetric, so Y's terms need no minus.
        own = sums[_FIRST_VARIED + self.varied_weights :]
        return own[:, _FEATURES] - own[:, _COEFFICIENTS] @ self.means(sums)

    def yield_draws(self, sums: Floats) -> Floats:
        """The logarithm of the yields' ratio under each draw."""
        return sums[_FIRST_VARIED + self.varied_weights :, _COEFFICIENTS].sum(axis=1)

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        return statistic.of(statistic.project(np.vstack([self.observed(sums), self.draws(sums)])))


def no_lower_than(draws: Floats, others: Floats) -> Floats:
    """Each draw raised to the other of its rank, so that any p-value is the larger of the two."""
    raised = np.empty_like(draws)
    order = np.argsort(draws, kind="stable")
    raised[order] = np.maximum(draws[order], np.sort(others))
    return raised
