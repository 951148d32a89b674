"""What every way of drawing the null distribution shares.

A resampling turns each chunk of rows into an array of sums. Those add over chunks, in any
process, and the total gives the statistics. When the sums of all permutations would not fit in
memory, the data are swept several times, for a range of permutations each time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nysmmd_cli.stats.arrays import Chunk, Floats, Mapper, Sums
from nysmmd_cli.stats.features import TILE_ROWS, FeatureMap
from nysmmd_cli.stats.labels import BLOCK_ROWS, GROUP_SIZE, all_groups, group_sizes
from nysmmd_cli.stats.products import empty_panels, multiply_leading
from nysmmd_cli.stats.statistic import Statistic

SWEEP_CELLS = 2**21  # sums held at once, 16 MB of them


@dataclass(frozen=True)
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

    def accumulate(self, chunk: Chunk, sweep: int) -> Sums:
        raise NotImplementedError

    def observed(self, sums: Floats) -> Floats:
        """The mean raw features of X less those of Y."""
        raise NotImplementedError

    def statistics(self, sums: Floats, statistic: Statistic, mapper: Mapper) -> Floats:
        """The observed statistic, followed by this sweep's permuted ones."""
        raise NotImplementedError


def map_columns(maps: Sequence[FeatureMap]) -> Iterator[tuple[FeatureMap, slice]]:
    """Each map, with its columns among the features of all of them."""
    start = 0
    for feature_map in maps:
        yield feature_map, slice(start, start + feature_map.size)
        start += feature_map.size


def embed(
    maps: Sequence[FeatureMap], points: Floats, observed: Floats, drawn: Floats, offset: float = 0
) -> Floats:
    """`[observed; drawn - offset] @ features(points)`."""
    sums = [_inner_loop(feature_map, points, observed, drawn, offset) for feature_map in maps]
    return np.hstack(sums) if len(sums) > 1 else sums[0]


def _inner_loop(
    feature_map: FeatureMap, points: Floats, observed: Floats, drawn: Floats, offset: float
) -> Floats:
    """The sums of one map, in float32 tiles added in float64.

    The drawn coefficients average to zero, so their running sums stay small and round little.
    The observed ones keep a sign for long stretches, as features do in a sorted file, so they are
    added in short runs.
    """
    shape, dtype = feature_map.panel_shape, feature_map.mean.dtype
    observed_sums = np.zeros((len(observed), *shape))
    drawn_sums, product = (empty_panels(len(drawn), *shape, kind) for kind in (np.float64, dtype))
    drawn_sums[...] = product[...] = 0
    buffer = np.empty_like(drawn[:, :TILE_ROWS], dtype, order="C")
    for part, tile in feature_map.tiles_in_panels(points):
        observed_sums += _in_short_runs(observed[:, part], tile)
        coefficients = buffer[:, : len(tile)]
        coefficients[...] = drawn[:, part]
        coefficients -= offset
        multiply_leading(coefficients, tile, product, feature_map.size)
        drawn_sums += product
    sums = np.empty((len(observed) + len(drawn), *shape))  # by rows, so that panels join
    np.concatenate([observed_sums, drawn_sums], out=sums)
    return sums.reshape(len(sums), -1)[:, : feature_map.size]


def _in_short_runs(coefficients: Floats, tile: Floats, run: int = 32) -> Floats:
    whole = len(tile) // run * run
    panels = tile.swapaxes(0, 1)
    stacked = coefficients[:, :whole].reshape(len(coefficients), -1, run).swapaxes(0, 1)
    runs = stacked @ panels[:, :whole].reshape(len(panels), -1, run, tile.shape[2])
    sums = runs.sum(axis=1, dtype=np.float64) + coefficients[:, whole:] @ panels[:, whole:]
    return sums.swapaxes(0, 1)
