"""Kernels of the Euclidean distance, and the median bandwidth."""

import math
from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from nysmmd_cli.stats.basics.arrays import Floats, Mapper, slices
from nysmmd_cli.stats.native.loop import exponentiate

# Twice the smoothness ν of each Matérn kernel; Laplace is the one with ν = 1/2.
MATERN_ORDER = {"laplace": 1, "matern32": 3, "matern52": 5}

BANDWIDTH_ROWS = 2000  # of the pool, among which the median distance is taken

# A squared distance taken from a product is off by about eps·|z|². These are the |z|, in
# bandwidths, up to which that is harmless.
FLOAT32_REACH = 30.0
FLOAT64_REACH = 3e3

# Limits that keep numbers in range. Every kernel is as good as zero long before them.
_FARTHEST_CENTRE = 1e100  # in bandwidths
_KERNEL_RANGE = 1e3  # in bandwidths
_LARGEST_PRODUCT = 1e9
_LARGEST_DECAY = 80  # exp(-80) is still a normal float32, which ends near exp(-87)

# A squared distance below this share of |x|² + |z|² has lost six of its sixteen digits.
_CANCELLED = 1e-6
_CELLS_AT_ONCE = 2**20


class KernelAt:
    """Evaluates k(x, z) against fixed points z, quickly and to the precision of `dtype`.

    In bandwidths, u² = |x - z|² = [x, |x|², 1]·[-2z, 1, |z|²], so one matrix product gives all.
    """

    def __init__(
        self, kernel: str, bandwidth: float, centres: Floats, dtype: DTypeLike = np.float64
    ) -> None:
        self._kernel, self._bandwidth, self._dtype = kernel, bandwidth, np.dtype(dtype)
        self._base_two = kernel == "gaussian" and _exp2_is_vectorised()
        # The product yields `factor`·u², the argument that the kernel's formula wants.
        gaussian_factor = -0.5 * math.log2(math.e) if self._base_two else -0.5
        self._factor = MATERN_ORDER.get(kernel, gaussian_factor)
        self._centres = np.clip(centres / bandwidth, -_FARTHEST_CENTRE, _FARTHEST_CENTRE)
        squares = np.einsum("ij,ij->i", self._centres, self._centres)
        self._reach = math.sqrt(squares.max())
        self._far = np.flatnonzero(squares > FLOAT64_REACH**2)
        # Laplace's square root turns an error of 1e-7 between coincident points into 3e-4.
        rounds_safely = self._reach <= FLOAT32_REACH and kernel != "laplace"
        columns = np.vstack([-2 * self._centres.T, np.ones_like(squares), squares])
        precision = dtype if rounds_safely else np.float64
        self._columns = (self._factor * columns).astype(precision, order="C")

    def __call__(self, points: Floats, out: Floats | None = None) -> Floats:
        if out is None:
            out = np.empty((len(points), len(self._centres)), self._dtype)
        # The kernel is zero long before this limit, and squares past it could overflow.
        limit = 2 * self._reach + _KERNEL_RANGE
        units = points / self._bandwidth
        np.clip(units, -limit, limit, out=units)
        squares = np.einsum("ij,ij->i", units, units)
        rows = np.empty((len(points), units.shape[1] + 2), self._columns.dtype)
        rows[:, :-2], rows[:, -2], rows[:, -1] = units, squares, 1
        if rows.dtype == out.dtype and not len(self._far):
            np.matmul(rows, self._columns, out=out)
        else:
            self._careful_product(units, rows, out)
        if self._kernel == "gaussian":
            return self._gaussian(out, math.sqrt(squares.max()) + self._reach)
        return _matern(MATERN_ORDER[self._kernel], out)

    def _careful_product(self, units: Floats, rows: Floats, out: Floats) -> None:
        """In float64, and from differences for the far centres."""
        for part in slices(len(rows), 128):
            product = rows[part] @ self._columns
            if len(self._far):
                exact = squared_distances(units[part], self._centres[self._far])
                product[:, self._far] = self._factor * exact
                np.clip(product, -_LARGEST_PRODUCT, _LARGEST_PRODUCT, out=product)
            out[part] = product

    def _gaussian(self, exponents: Floats, longest_distance: float) -> Floats:
        # Results that underflow take a path that is fifteen times slower.
        if self._factor * longest_distance**2 < -_LARGEST_DECAY:
            np.clip(exponents, -_LARGEST_DECAY, 0, out=exponents)
        return np.exp2(exponents, out=exponents) if self._base_two else exponentiate(exponents)


def _matern(order: int, squares: Floats) -> Floats:
    """Turn order·u² into the kernel's value, in place. Rounding can make a square negative."""
    s = np.sqrt(np.clip(squares, 0, _LARGEST_DECAY**2, out=squares), out=squares)  # √order·u
    if order == 1:
        return exponentiate(np.negative(s, out=s))
    polynomial = 1 + s if order == 3 else 1 + s * (1 + s / 3)
    decay = exponentiate(np.negative(s, out=s))
    return np.multiply(decay, polynomial, out=decay)


@cache
def _exp2_is_vectorised() -> bool:
    """With AVX-512, NumPy's exp2 is twice as fast as its exp; without, it is much slower."""
    from numpy.lib.introspect import opt_func_info

    loops = opt_func_info(func_name="^exp2$").get("exp2", {})
    return bool(loops) and not any(loop["current"].startswith("base") for loop in loops.values())


def squared_distances(first: Floats, second: Floats) -> Floats:
    """All squared distances, to ten digits; equal rows give exactly zero."""
    norms = np.einsum("ij,ij->i", first, first)[:, None] + np.einsum("ij,ij->i", second, second)
    squares = -2 * first @ second.T
    squares += norms
    # Where the terms nearly cancel, take the distance again from differences.
    norms *= _CANCELLED
    rows, columns = np.divmod(np.flatnonzero(squares < norms), len(second))
    for part in slices(len(rows), max(_CELLS_AT_ONCE // first.shape[1], 1)):
        gaps = first[rows[part]] - second[columns[part]]
        squares[rows[part], columns[part]] = np.einsum("ij,ij->i", gaps, gaps)
    return squares


def median_distance(pool: Floats, mapper: Mapper = map) -> float | None:
    """The median non-zero distance among the pool's first rows, or None if all rows are equal."""
    points = pool[:BANDWIDTH_ROWS]
    if (points == points[0]).all():
        points = np.unique(pool, axis=0)[:BANDWIDTH_ROWS]

    def to_later_rows(part: slice) -> Floats:
        squares = squared_distances(points[part], points[part.start :])
        squares[np.tril_indices(len(squares))] = 0
        return squares[squares > 0]

    positive = np.concatenate(list(mapper(to_later_rows, slices(len(points), 64))))
    if not len(positive):
        return None
    middle = len(positive) // 2  # only the one or two middle squares need a root
    positive.partition(middle)
    below = positive[middle] if len(positive) % 2 else positive[:middle].max()
    return (math.sqrt(below) + math.sqrt(positive[middle])) / 2
