"""Check and lay out what is handed to `loop.c`. Its twin is in `stats/kernel/loop.py`."""

import ctypes
import math
from typing import Any, NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.native.compiled import address, call, chosen, strided

_STRIP, _PICKS = 16, 26 * 8  # as in the C: landmarks at a time, and a tile's fives of rows
GAUSSIAN_ORDER = 0  # what the C takes in place of a Matérn order
_SIZES = (
    "rows",
    "columns",
    "strips",
    "dense_rows",
    "labellings",
    "order",
    "by_products",
)
_ARRAYS = (
    "points",
    "landmarks",
    "mean",
    "weights",
    "dense",
    "labels",
    "bins",
    "sums",
    "picks",
    "running",
)


class _Task(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in _SIZES),
        ("offset", ctypes.c_double),
        ("bandwidth", ctypes.c_double),
        *((name, ctypes.c_void_p) for name in _ARRAYS),
    )


def _aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros of which no vector lies across two cache lines."""
    memory = np.zeros(int(np.prod(shape)) + _STRIP, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: len(memory) - _STRIP].reshape(shape)


def _in_strips(table: Floats) -> Floats:
    """From [landmark, column] to [strip, column, landmark], filled up with zeros."""
    strips = _aligned((-(-len(table) // _STRIP), table.shape[1], _STRIP))
    places = np.arange(len(table))
    strips[places // _STRIP, :, places % _STRIP] = table
    return strips


class Kernel(NamedTuple):
    landmarks: Floats
    mean: Floats
    bandwidth: float
    order: int
    by_products: bool  # only for the Gaussian

    def table(self) -> Floats:
        """What the C takes of each landmark."""
        if not self.by_products:
            return self.landmarks
        halvings = math.log2(math.e) / 2 / self.bandwidth**2  # for each unit of squared distance
        squares = np.einsum("ij,ij->i", self.landmarks, self.landmarks)
        return halvings * np.column_stack([squares, -2 * self.landmarks, np.ones(len(squares))])


def narrowed(points: Floats, unit: float, limit: float, order: Integers | None) -> Floats:
    """`points[order] / unit` within the limit, in float32, and then each row's squared length."""
    places = np.arange(len(points))
    if order is not None:
        places[order] = places.copy()
    found = np.zeros((len(points), points.shape[1] + 1), np.float32)
    call("narrow_points", *strided(points), float(unit), float(limit), places, found)
    return found


def sum_kernel(
    points: Floats,
    kernel: Kernel,
    weights: Floats,
    dense: Floats,
    labels: Integers,
    offset: float,
    bins: tuple[Integers, int] | None = None,
) -> Floats:
    """See `loop.c`. The points are `narrowed`, and `bins` come with their number."""
    landmarks, mean, bandwidth, order, by_products = kernel
    rows, columns = len(points), points.shape[1] - 1
    strips, count = _in_strips(kernel.table()), bins[1] if bins else len(dense) + len(labels)
    shapes = (landmarks.shape, weights.shape, dense.shape[1:], labels.shape[1:])
    if shapes != ((len(mean), columns), (rows,), (rows,), (rows,)):
        raise ValueError(f"shapes {shapes} do not fit points of shape {points.shape}")
    if bins and (
        len(dense)
        or len(labels)
        or bins[0].shape != (rows,)
        or (np.diff(bins[0], prepend=0, append=count - 1) < 0).any()
    ):
        raise ValueError("the rows need rising bins within their number, and no labels")
    if not (is_used := dense.any(axis=1)).all():  # as X's weights are not, among Y's rows
        spread = np.zeros((count, len(mean)))
        spread[np.append(is_used, np.ones(len(labels), bool))] = sum_kernel(
            points, kernel, weights, dense[is_used], labels, offset
        )
        return spread
    sums = np.zeros((count, len(strips) * _STRIP))
    arrays: list[Any] = [
        np.ascontiguousarray(points, np.float32),
        strips,
        _in_strips(mean[:, None]),
        np.ascontiguousarray(weights, np.float32),
        np.ascontiguousarray(dense, np.float32),
        np.ascontiguousarray(labels, np.uint8),
        np.ascontiguousarray(bins[0], np.int32) if bins else None,
        sums,
        np.empty(_PICKS * len(labels), np.uint16),
        _aligned((len(labels), _STRIP)),
    ]
    sizes = (rows, columns, len(strips), len(dense), len(labels), order, by_products)
    task = _Task(*sizes, offset, bandwidth, *map(address, arrays))
    call(f"sum_kernel_{chosen()}", ctypes.byref(task))
    return sums[:, : len(mean)]


def exponentiate(values: Floats) -> Floats:
    """`np.exp` in place, for values from -700 to 1."""
    if chosen() != "avx2" or values.dtype != np.float64 or not values.flags.c_contiguous:
        return np.exp(values, out=values)  # which is no slower there
    call("exponentiate_avx2", values, values.size)
    return values
