"""Finite feature maps whose inner products approximate a kernel.

Pass 2 sums *raw* features. The linear `whitening` that makes them the paper's φ is applied to
the sums, once: applying it to each row would cost n·ℓ².
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, row_tiles, slices
from nysmmd_cli.stats.basics.spectra import LARGE_MATRIX, inverse_root, whole_inverse_root
from nysmmd_cli.stats.kernel.kernels import MATERN_ORDER, KernelAt
from nysmmd_cli.support.records import record

TILE_ROWS = 1024
EIGENVALUE_CUT = 1e-10  # of the largest; below it, whitening magnifies rounding and nothing else
_MEAN_ROWS = 4096  # the mean only keeps sums small, so it need not be precise
_MOST_COPIES = 32  # of the average row, for the loop to stay in float32
_FLOAT32_STEPS = 1e7  # about how many values float32 tells apart within a bandwidth
_FLOAT32_ANGLE = 100  # in radians; up to here float32 keeps an angle to 1e-5
_PRODUCT_REACH = 12  # in bandwidths; up to here a product in float32 keeps five digits
_MOST_MAGNIFIED = 1e3  # times float32's rounding, in the whitened features
_COINCIDENT = 1e-4  # in bandwidths; nearer than this is on the cusp of Laplace's kernel


@record
class FeatureMap:
    kernel: str
    bandwidth: float
    mean: Floats  # of the raw features over the pool, in the precision of the tiles

    @property
    def size(self) -> int:
        return len(self.mean)

    def raw(self, points: Floats) -> Floats:
        """The raw features in float64."""
        raise NotImplementedError

    def fill(self, points: Floats, out: Floats) -> Floats:
        """The raw features, written into `out`, in the precision of the tiles."""
        raise NotImplementedError

    def whitening(self, cut: float = EIGENVALUE_CUT) -> Floats:
        raise NotImplementedError

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        """At each point, the gradient of `raw(x) @ coefficients`."""
        raise NotImplementedError

    def centred_on(self, pool: Floats, pooled_rows: int) -> Self:
        precision = np.float64 if _repeats_often(pool, self.bandwidth, pooled_rows) else np.float32
        rows = pool[:_MEAN_ROWS]
        total = sum(self.raw(rows[part]).sum(axis=0) for part in slices(len(rows), 256))
        return replace(self, mean=np.asarray(total / len(rows), precision))

    def tiles(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        """The raw features less their mean, in one reused buffer.

        Without the mean removed, sums over one sample round worse than shuffled sums do, and a
        true null is rejected too often.
        """
        buffer = np.empty((min(TILE_ROWS, len(points)), self.size), self.mean.dtype)
        for part in slices(len(points), TILE_ROWS):
            tile = self.fill(points[part], buffer[: part.stop - part.start])
            tile -= self.mean
            yield part, tile


def _repeats_often(pool: Floats, bandwidth: float, pooled_rows: int) -> bool:
    """Whether the average row has many copies, or rows that float32 cannot tell from it.

    Equal rows round alike, so their errors add up in place of cancelling. In a million sorted
    rows of a discrete column, that alone rejects a true null.
    """
    mixer = np.cos(np.arange(pool.shape[1]))  # no two rows of whole numbers mix to one value
    steps = (np.rint(pool[part] / bandwidth * _FLOAT32_STEPS) for part in row_tiles(pool))
    fingerprints = np.concatenate([(tile * mixer).sum(axis=1) for tile in steps])
    _, copies = np.unique(fingerprints, return_counts=True)
    equal_pairs, all_pairs = copies @ (copies - 1.0), len(pool) * (len(pool) - 1)
    return bool(pooled_rows * equal_pairs > _MOST_COPIES * all_pairs)


@record
class Nystrom(FeatureMap):
    """φ(x) = (K_Z⁺)^½ [k(z_1, x), ..., k(z_ℓ, x)], the paper's feature map."""

    landmarks: Floats

    @classmethod
    def at(cls, landmarks: Floats, kernel: str, bandwidth: float) -> Self:
        return cls(kernel, bandwidth, np.zeros(len(landmarks), np.float32), landmarks)

    @cached_property
    def _double(self) -> KernelAt:
        return KernelAt(self.kernel, self.bandwidth, self.landmarks)

    @cached_property
    def _single(self) -> KernelAt:
        return KernelAt(self.kernel, self.bandwidth, self.landmarks, np.float32)

    def raw(self, points: Floats) -> Floats:
        return self._double(points)

    def fill(self, points: Floats, out: Floats) -> Floats:
        return (self._single if out.dtype == np.float32 else self._double)(points, out)

    def whitening(self, cut: float = EIGENVALUE_CUT) -> Floats:
        root = self._whole_root if self.size > LARGE_MATRIX else None
        # Traces bound the largest eigenvalue, and the inverse of the least.
        if root is not None and cut * self.size * np.vdot(root, root) < 1:
            return root
        return inverse_root(self.raw(self.landmarks), cut)

    @cached_property
    def _whole_root(self) -> Floats | None:
        return whole_inverse_root(self.raw(self.landmarks))

    @cached_property
    def tolerates_products(self) -> bool:
        """Whether distances may come from a product in float32, which rounds as |z|² does."""
        squares = np.einsum("ij,ij->i", self.landmarks, self.landmarks) / self.bandwidth**2
        if squares.max() <= 1:  # then no worse than the kernel's values themselves
            return True
        if squares.max() > _PRODUCT_REACH**2 or (root := self._whole_root) is None:
            return False
        return bool(np.linalg.norm(squares[:, None] * root) < _MOST_MAGNIFIED)

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        # A kernel of the distance has the gradient slope·(z - x)/h², with slope = -k'(u)/u.
        slopes = _slope(self.kernel, self.bandwidth, points, self.landmarks) * coefficients
        pull = slopes @ self.landmarks - slopes.sum(axis=1, keepdims=True) * points
        return pull / self.bandwidth**2


def _slope(kernel: str, bandwidth: float, points: Floats, landmarks: Floats) -> Floats:
    """-k'(u)/u, with u the distance from each point to each landmark, in bandwidths."""
    if kernel == "gaussian":
        return KernelAt(kernel, bandwidth, landmarks)(points)  # exp(-u²/2)

    # With s = √order·u, each of the others is a polynomial in s times exp(-s).
    order = MATERN_ORDER[kernel]
    decay = KernelAt("laplace", bandwidth / math.sqrt(order), landmarks)(points)
    if kernel == "matern32":
        return 3 * decay
    s = -np.log(decay)
    if kernel == "matern52":
        return 5 / 3 * decay * (1 + s)
    return np.divide(decay, s, out=np.zeros_like(decay), where=s > _COINCIDENT)


@record
class Fourier(FeatureMap):
    """Random Fourier features (Rahimi and Recht 2007): a cosine and a sine per frequency."""

    waves: Floats  # a column per feature: its frequency, then its phase

    @classmethod
    def draw(
        cls, count: int, dimension: int, kernel: str, bandwidth: float, rng: np.random.Generator
    ) -> Self:
        pairs = (count + 1) // 2
        frequencies = rng.standard_normal((dimension, pairs)) / bandwidth
        if order := MATERN_ORDER.get(kernel):
            # A Matérn kernel's spectrum is a multivariate t with 2ν degrees of freedom.
            frequencies *= np.sqrt(order / rng.chisquare(order, pairs))
        # The random phase cancels within a pair, and keeps an odd last feature unbiased.
        phases = rng.uniform(0, 2 * np.pi, pairs)
        waves = np.vstack([frequencies, phases]).repeat(2, axis=1)
        waves[-1, 1::2] -= np.pi / 2  # the second of each pair is the sine
        return cls(kernel, bandwidth, np.zeros(count, np.float32), waves[:, :count].copy())

    def _angles(self, points: Floats) -> Floats:
        return points @ self.waves[:-1] + self.waves[-1]

    def raw(self, points: Floats) -> Floats:
        return np.cos(self._angles(points))

    def fill(self, points: Floats, out: Floats) -> Floats:
        rows = np.column_stack([points, np.ones(len(points))])
        largest_angle = (np.abs(rows).max(axis=0) @ np.abs(self.waves)).max()
        if largest_angle < _FLOAT32_ANGLE:
            np.matmul(rows.astype(out.dtype), self.waves.astype(out.dtype), out=out)
        else:  # a large angle has no digits left in float32, so remove whole turns first
            turns = rows @ (self.waves / (2 * np.pi))
            turns -= np.rint(turns)
            np.multiply(turns, 2 * np.pi, out=out)
        return np.cos(out, out=out)

    def whitening(self, cut: float = EIGENVALUE_CUT) -> Floats:
        return np.eye(self.size) * math.sqrt(2 / self.size)

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        return -(np.sin(self._angles(points)) * coefficients) @ self.waves[:-1].T


def map_columns(maps: Sequence[FeatureMap]) -> Iterator[tuple[FeatureMap, slice]]:
    """Each map, with its columns among the features of all of them."""
    start = 0
    for feature_map in maps:
        yield feature_map, slice(start, start + feature_map.size)
        start += feature_map.size
