"""Finite feature maps whose inner products approximate a kernel.

Pass 2 sums *raw* features. The linear `whitening` that makes them the paper's φ is applied to
the sums, once: applying it to each row would cost n·ℓ².
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from nysmmd_cli.stats.arrays import Floats, Integers, slices
from nysmmd_cli.stats.kernels import MATERN_ORDER, Filler, KernelAt
from nysmmd_cli.stats.products import RightFactor, empty_panels, panel_shape, subtracter

TILE_ROWS = 1024
EIGENVALUE_CUT = 1e-10  # of the largest; below it, whitening magnifies rounding and nothing else
_MEAN_ROWS = 4096
_LOT_CELLS = 2**17


@dataclass(frozen=True)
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

    def filler(self, points: Floats) -> Filler:
        """Writes the raw features of any part of the points, in the precision of the tiles."""
        raise NotImplementedError

    def take(self, features: Integers) -> Self:
        raise NotImplementedError

    def whitening(self, cut: float = EIGENVALUE_CUT) -> Floats:
        raise NotImplementedError

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        """At each point, the gradient of `raw(x) @ coefficients`."""
        raise NotImplementedError

    def centred_on(self, pool: Floats, pooled_rows: int) -> Self:
        precision = np.float64 if _repeats_often(pool / self.bandwidth, pooled_rows) else np.float32
        rows = pool[:_MEAN_ROWS]
        total = sum(self.raw(rows[part]).sum(axis=0) for part in slices(len(rows), 256))
        return replace(self, mean=np.asarray(total / len(rows), precision))

    def tiles(self, points: Floats, rows: int = TILE_ROWS) -> Iterator[tuple[slice, Floats]]:
        """The raw features less their mean, in one reused buffer.

        Without the mean removed, sums over one sample round worse than shuffled sums do, and a
        true null is rejected too often.
        """
        return ((part, tile[:, 0]) for part, tile in self._tiles(points, rows, 1, self.size))

    @property
    def panel_shape(self) -> tuple[int, int]:
        return panel_shape(self.size, self.mean.dtype)

    def tiles_in_panels(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        """As `tiles`. The first features come again, to fill the last panel."""
        return self._padded._tiles(points, TILE_ROWS, *self.panel_shape)

    @cached_property
    def _padded(self) -> Self:
        return self.take(np.arange(math.prod(self.panel_shape)) % self.size)

    def _tiles(
        self, points: Floats, rows: int, panels: int, width: int
    ) -> Iterator[tuple[slice, Floats]]:
        buffer = empty_panels(min(rows, len(points)), panels, width, self.mean.dtype)
        subtract_mean = subtracter(self.mean.reshape(panels, width))
        # Several tiles are prepared at once, or threads would queue for the interpreter.
        for lot in slices(len(points), rows * max(_LOT_CELLS // (rows * points.shape[1]), 1)):
            fill = self.filler(points[lot])
            for part in slices(lot.stop - lot.start, rows):
                subtract_mean(tile := fill(part, buffer[: part.stop - part.start]))
                yield slice(lot.start + part.start, lot.start + part.stop), tile
            del fill  # before the next is made


def _repeats_often(pool: Floats, pooled_rows: int) -> bool:
    """Whether the average row has over 32 copies, or rows that float32 cannot tell from it.

    Equal rows round alike, so their errors add up in place of cancelling. In a million sorted
    rows of a discrete column, that alone rejects a true null.
    """
    mixer = np.cos(np.arange(pool.shape[1]))  # no two rows of whole numbers mix to one value
    _, copies = np.unique((np.rint(pool * 1e7) * mixer).sum(axis=1), return_counts=True)
    return bool(pooled_rows * (copies @ (copies - 1.0)) > 32 * len(pool) * (len(pool) - 1))


@dataclass(frozen=True)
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

    def filler(self, points: Floats) -> Filler:
        return (self._single if self.mean.dtype == np.float32 else self._double).filler(points)

    def take(self, features: Integers) -> Self:
        return replace(self, mean=self.mean[features], landmarks=self.landmarks[features])

    def whitening(self, cut: float = EIGENVALUE_CUT) -> Floats:
        values, vectors = np.linalg.eigh(self.raw(self.landmarks))
        kept = values > cut * values[-1]
        return vectors[:, kept] / np.sqrt(values[kept])

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        # A kernel of the distance has the gradient slope·(z - x)/h², with slope = -k'(u)/u.
        slopes = _slope(self.kernel, self.bandwidth, points, self.landmarks) * coefficients
        pull = slopes @ self.landmarks - slopes.sum(axis=1, keepdims=True) * points
        return pull / self.bandwidth**2


def _slope(kernel: str, bandwidth: float, points: Floats, landmarks: Floats) -> Floats:
    def profile(name: str, order: int = 1) -> Floats:
        return KernelAt(name, bandwidth / math.sqrt(order), landmarks)(points)

    def laplace() -> Floats:
        values = profile("laplace")
        distances = -np.log(values)
        return np.divide(values, distances, out=np.zeros_like(values), where=distances > 1e-4)

    slopes: dict[str, Callable[[], Floats]] = {
        "gaussian": lambda: profile("gaussian"),
        "laplace": laplace,
        "matern32": lambda: 3 * profile("laplace", 3),
        "matern52": lambda: 5 / 3 * (decay := profile("laplace", 5)) * (1 - np.log(decay)),
    }
    return slopes[kernel]()


@dataclass(frozen=True)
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
        waves = np.vstack([frequencies, rng.uniform(0, 2 * np.pi, pairs)]).repeat(2, axis=1)
        waves[-1, 1::2] -= np.pi / 2
        return cls(kernel, bandwidth, np.zeros(count, np.float32), waves[:, :count].copy())

    @cached_property
    def _tile_waves(self) -> RightFactor:
        return RightFactor(self.waves.astype(self.mean.dtype))

    def _angles(self, points: Floats) -> Floats:
        return points @ self.waves[:-1] + self.waves[-1]

    def raw(self, points: Floats) -> Floats:
        return np.cos(self._angles(points))

    def filler(self, points: Floats) -> Filler:
        rows = np.column_stack([points, np.ones(len(points))])
        is_near = (np.abs(rows).max(axis=0) @ np.abs(self.waves)).max() < 100

        def fill(part: slice, out: Floats) -> Floats:
            if is_near:
                self._tile_waves.apply(rows[part].astype(out.dtype), out)
            else:  # a large angle has no digits left in float32, so remove whole turns first
                turns = rows[part] @ (self.waves / (2 * np.pi))
                turns -= np.rint(turns)
                np.multiply(turns.reshape(out.shape), 2 * np.pi, out=out)
            return np.cos(out, out=out)

        return fill

    def take(self, features: Integers) -> Self:
        return replace(self, mean=self.mean[features], waves=self.waves.take(features, axis=1))

    def whitening(self, cut: float = EIGENVALUE_CUT) -> Floats:
        return np.eye(self.size) * math.sqrt(2 / self.size)

    def gradient(self, points: Floats, coefficients: Floats) -> Floats:
        return -(np.sin(self._angles(points)) * coefficients) @ self.waves[:-1].T
