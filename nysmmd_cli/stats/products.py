"""Matrix products cut so that BLAS need not copy their operands first.

With AVX-512, OpenBLAS multiplies small matrices where they lie, and packs larger ones into a
layout of its own, which is slow for our shapes. So a wide matrix may be held *in panels*: indexed
by row, panel and column, with each panel contiguous in memory.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from nysmmd_cli.stats.arrays import Floats

# OpenBLAS holds six rows of four vectors in registers, in products of at most a million terms.
_VECTOR = 16
_PANEL_WIDTH = 4 * _VECTOR
_REGISTER_ROWS = 6
_SMALL_PRODUCT = 10**6
_CACHE_LINE = 64
_LONG_ROW = 8192  # NumPy copies shorter ones to a buffer of this size


@cache
def multiplies_in_place() -> bool:
    """Whether BLAS is such an OpenBLAS. Any other gets its products whole."""
    config = np.show_config(mode="dicts")
    blas = config.get("Build Dependencies", {}).get("blas", {}).get("name", "")
    extensions = config.get("SIMD Extensions", {}).get("found", [])
    return "openblas" in blas and not {"AVX512_SKX", "X86_V4"}.isdisjoint(extensions)


def panel_shape(columns: int, dtype: DTypeLike) -> tuple[int, int]:
    """The number and width of the panels for these columns. The last may have some to spare."""
    if columns > 4 * _PANEL_WIDTH and dtype == np.float32 and multiplies_in_place():
        return -(-columns // _PANEL_WIDTH), _PANEL_WIDTH
    return 1, columns


def empty_panels(rows: int, panels: int, width: int, dtype: DTypeLike) -> Floats:
    """Aligned, so that no vector lies across two cache lines."""
    size = math.prod((rows, panels, width, np.dtype(dtype).itemsize))
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(panels, rows, width).swapaxes(0, 1)


def subtracter(vector: Floats) -> Callable[[Floats], None]:
    """A function that takes `vector` from each row of a matrix in panels, in place.

    NumPy is slow on rows as short as a panel's, so neighbouring rows are joined into long ones.
    """
    panels, width = vector.shape
    most_joined = 2 ** max(math.ceil(math.log2(_LONG_ROW / width)), 0)
    repeated = np.tile(vector[:, None], most_joined)

    def subtract(matrix: Floats) -> None:
        length = math.gcd(len(matrix), most_joined) * width
        long_rows = matrix.swapaxes(0, 1).reshape(panels, -1, length)  # a view, as rows adjoin
        long_rows -= repeated[..., :length]

    return subtract


def laid_out_as(model: Floats, matrix: Floats) -> Floats:
    """A plain matrix, in panels if `model` is."""
    if model.ndim == 2:
        return matrix
    panels = empty_panels(len(matrix), model.shape[1], model.shape[2], matrix.dtype)
    panels[...] = matrix.reshape(panels.shape)
    return panels


def multiply(left: Floats, right: Floats, out: Floats) -> None:
    """`out = left @ right`, where `right` and `out` are both plain or both in panels."""
    panels, results = right.swapaxes(0, -2), out.swapaxes(0, -2)  # panels first, if any
    inner, width = panels.shape[-2:]
    step = _SMALL_PRODUCT // (inner * width) // _REGISTER_ROWS * _REGISTER_ROWS
    whole = len(left) // step * step if step > _REGISTER_ROWS and multiplies_in_place() else 0
    if whole:
        blocks = results[..., :whole, :].reshape(*results.shape[:-2], whole // step, step, width)
        np.matmul(left[:whole].reshape(-1, step, inner), panels[..., None, :, :], out=blocks)
    np.matmul(left[whole:], panels, out=results[..., whole:, :])


class RightFactor:
    """A matrix that many others are multiplied by, laid out once for each shape of result."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        self._layouts: dict[tuple[int, ...], Floats] = {}

    def apply(self, left: Floats, out: Floats) -> None:
        if out.shape[1:] not in self._layouts:
            self._layouts[out.shape[1:]] = laid_out_as(out, self.matrix)
        multiply(left, self._layouts[out.shape[1:]], out)


def multiply_leading(left: Floats, right: Floats, out: Floats, columns: int) -> None:
    """As `multiply`, in panels, but sparing the vectors that lie past the first `columns`."""
    full, rest = divmod(columns, right.shape[2])
    multiply(left, right[:, :full], out[:, :full])
    if used := -(-rest // _VECTOR) * _VECTOR:
        multiply(left, right[:, full, :used], out[:, full, :used])
