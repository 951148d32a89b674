"""The inner loop: sums of features under each labelling, or over each bin.

The NumPy here is the reference and the fallback. Where it can, `loop.c` does the same faster.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeGuard

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.kernel.features import FeatureMap, Nystrom
from nysmmd_cli.stats.kernel.kernels import MATERN_ORDER
from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.native.loop import GAUSSIAN_ORDER, Kernel, narrowed, sum_kernel

# In bandwidths. The C takes differences, which in float32 keep four digits this far out.
_COMPILED_REACH = 1000
_FARTHEST_POINT = 10 * _COMPILED_REACH  # the kernel is zero long before, and squares stay in range
_SHORT_RUN = 32  # rows that are added in float32 before their sum goes on in float64
_PRODUCT_COLUMNS = 6  # from which products are quicker than differences


def _is_compiled(feature_map: FeatureMap) -> TypeGuard[Nystrom]:
    return (
        compiled.chosen() != compiled.NUMPY
        and isinstance(feature_map, Nystrom)
        and feature_map.mean.dtype == np.float32
        and np.abs(feature_map.landmarks).max() <= _COMPILED_REACH * feature_map.bandwidth
    )


def loop_name(maps: Sequence[FeatureMap]) -> str:
    return compiled.chosen() if any(map(_is_compiled, maps)) else compiled.NUMPY


def _in_widest_bandwidths(
    maps: Sequence[FeatureMap], points: Floats, order: Integers | None = None
) -> tuple[Floats, float]:
    """The points as the C takes them for all of the maps, and their unit."""
    unit = max((each.bandwidth for each in maps if _is_compiled(each)), default=0)
    return (narrowed(points, unit, _FARTHEST_POINT, order), unit) if unit else (points, 1)


def _kernel_of(feature_map: Nystrom, unit: float) -> Kernel:
    order = MATERN_ORDER.get(feature_map.kernel, GAUSSIAN_ORDER)
    landmarks, bandwidth = feature_map.landmarks / unit, feature_map.bandwidth / unit
    by_products = (
        order == GAUSSIAN_ORDER
        and landmarks.shape[1] >= _PRODUCT_COLUMNS
        and feature_map.tolerates_products
    )
    return Kernel(landmarks, feature_map.mean, bandwidth, order, by_products)


def embed(
    maps: Sequence[FeatureMap],
    points: Floats,
    dense: Floats,
    labels: Integers | None = None,
    offset: float = 0,
    weights: Floats | None = None,
) -> Floats:
    """`[dense; (labels - offset) * weights] @ features(points)`, for labels of zero or one."""
    labels = np.empty((0, len(points)), np.uint8) if labels is None else labels
    factors = np.ones(len(points), np.float32) if weights is None else weights
    scaled, unit = _in_widest_bandwidths(maps, points)
    sums = [
        sum_kernel(scaled, _kernel_of(each, unit), factors, dense, labels, offset)
        if _is_compiled(each)
        else _embed(each, points, dense, labels, offset, weights)
        for each in maps
    ]
    return np.hstack(sums) if len(sums) > 1 else sums[0]


def _embed(
    feature_map: FeatureMap,
    points: Floats,
    dense: Floats,
    labels: Integers,
    offset: float,
    weights: Floats | None,
) -> Floats:
    """In float32 tiles, which are added in float64.

    The labels' coefficients average to zero, so their running sums stay small and round little.
    The dense ones keep a sign for long stretches, as features do in a sorted file, so they are
    added in short runs.
    """
    sums = np.zeros((len(dense) + len(labels), feature_map.size))
    for part, tile in feature_map.tiles(points):
        sums[: len(dense)] += _in_short_runs(dense[:, part], tile)
        coefficients = np.subtract(labels[:, part], offset, dtype=tile.dtype)
        if weights is not None:
            coefficients *= weights[part]
        sums[len(dense) :] += coefficients @ tile
    return sums


def _in_short_runs(coefficients: Floats, tile: Floats) -> Floats:
    whole = len(tile) // _SHORT_RUN * _SHORT_RUN
    stacked = coefficients[:, :whole].reshape(len(coefficients), -1, _SHORT_RUN).swapaxes(0, 1)
    runs = stacked @ tile[:whole].reshape(-1, _SHORT_RUN, tile.shape[1])
    return runs.sum(axis=0, dtype=np.float64) + coefficients[:, whole:] @ tile[whole:]


def feature_sums(
    maps: Sequence[FeatureMap],
    points: Floats,
    bins: Integers,
    count: int,
    weights: Floats | None = None,
    order: Integers | None = None,
) -> Floats:
    """For each of `count` bins. The weights and the rising bins are those of `points[order]`."""
    order = np.arange(len(points)) if order is None else order
    scaled, unit = _in_widest_bandwidths(maps, points, order)
    factors = np.ones(len(bins)) if weights is None else weights
    no_dense, no_labels = np.empty((0, len(bins))), np.empty((0, len(bins)), int)
    sums = [
        sum_kernel(scaled, _kernel_of(each, unit), factors, no_dense, no_labels, 0, (bins, count))
        if _is_compiled(each)
        else _feature_sums(each, points[order], bins, count, factors.astype(each.mean.dtype))
        for each in maps
    ]
    return np.hstack(sums) if len(sums) > 1 else sums[0]


def _feature_sums(
    feature_map: FeatureMap, points: Floats, bins: Integers, count: int, weights: Floats
) -> Floats:
    sums = np.zeros((count, feature_map.size))
    for part, tile in feature_map.tiles(points):
        own_bins, factors = bins[part], weights[part]
        starts = [0, *(np.flatnonzero(np.diff(own_bins)) + 1).tolist()]  # of each bin's rows
        runs = pairwise([*starts, len(tile)])
        sums[own_bins[starts]] += [factors[start:stop] @ tile[start:stop] for start, stop in runs]
    return sums
