"""One statistic over several bandwidths and ridges: the largest of their z-scores.

With v the difference of the mean features and C their covariance, vᵀ(C + λI)⁻¹v sees directions
of small variance that ‖v‖² drowns. The z-scores only put these statistics on one scale. The level
comes from ranking their maximum among the same permutations, so it is exact however rough they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.spectra import eigh
from nysmmd_cli.stats.kernel.covariance import scatter
from nysmmd_cli.stats.kernel.features import FeatureMap, map_columns

# A ridge magnifies rounding too, so fewer directions are kept than for the plain test.
EIGENVALUE_CUT = 1e-6


def bandwidth_factors(columns: int) -> tuple[float, ...]:
    """Distances spread more widely in few dimensions, so there is one more scale to look at."""
    return (1 / 8, 1 / 4, 1 / 2, 2) if columns <= 2 else (1 / 8, 1 / 2, 2)


def ridges_for(smaller_sample: int) -> tuple[float | None, ...]:
    """In units of C's largest eigenvalue; None is the plain ‖v‖².

    A ridge far below 1/n lets a single outlying row make a large score, under the null too,
    which raises the threshold for all the others.
    """
    return (None, 1e-1, 1e-2, 1e-3, *([1e-4] if smaller_sample >= 5000 else []))


def spanning(gram: Floats) -> Integers:
    """Landmarks that span all of them to the cut, by a pivoted Cholesky factorisation.

    In few dimensions a wide kernel needs only a handful, which pays for the other bandwidths.
    """
    size = len(gram)
    residuals, factor = np.diag(gram).copy(), np.empty((size // 2, size))
    pivots = []
    for step in range(size // 2):
        pivots.append(pivot := int(residuals.argmax()))
        factor[step] = gram[pivot] - factor[:step, pivot] @ factor[:step]
        factor[step] /= np.sqrt(residuals[pivot])
        residuals -= factor[step] ** 2
        if residuals.max() < EIGENVALUE_CUT:
            return np.sort(pivots)
    return np.arange(size)


@dataclass(frozen=True)
class Ridges:
    """The ridges of one feature map."""

    feature_map: FeatureMap
    basis: Floats  # from raw features to the eigenvectors of their null covariance
    variances: Floats  # along those
    filters: Floats  # a column per ridge: the weight of each squared coordinate
    cumulants: Floats  # Σw, Σw² and Σw³ of each ridge's limiting mixture Σ w·χ²₁

    @classmethod
    def fit(
        cls,
        feature_map: FeatureMap,
        ridges: Sequence[float | None],
        groups: Sequence[tuple[Floats, Floats]],
    ) -> Self:
        whitening = feature_map.whitening(EIGENVALUE_CUT)
        products = sum(scatter(feature_map, points, shares)[0] for points, shares in groups)
        values, vectors = eigh(whitening.T @ products @ whitening)
        # If the pool is one point, any scale will do.
        top = max(values[-1], 1e-8 * sum(shares.sum() for _, shares in groups))
        values = np.append(np.maximum(values[:-1], 0), top)
        filters = np.column_stack(
            [np.full(len(values), 1 / top) if r is None else 1 / (values + r * top) for r in ridges]
        )
        cumulants = np.array([((values[:, None] * filters) ** k).sum(axis=0) for k in (1, 2, 3)])
        return cls(
            feature_map, whitening @ vectors, np.maximum(values, 1e-12 * top), filters, cumulants
        )

    def z_scores(self, coordinates: Floats) -> Floats:
        """Match three moments to a χ², then take Wilson and Hilferty's cube root."""
        first, second, third = self.cumulants
        freedom = second**3 / third**2
        statistics = coordinates**2 @ self.filters.astype(coordinates.dtype)
        ratio = 1 + (statistics - first) * (second / third / freedom)
        return (np.cbrt(ratio) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))


@dataclass(frozen=True)
class MaxZ:
    per_map: tuple[Ridges, ...]
    ridges: tuple[float | None, ...]

    def project(self, raw: Floats) -> Floats:
        parts = map_columns([own.feature_map for own in self.per_map])
        return np.hstack(
            [raw[..., c] @ s.basis for s, (_, c) in zip(self.per_map, parts, strict=True)]
        )

    def narrowed(self, projected: Floats) -> Floats:
        return projected

    def split(self, projected: Floats) -> list[Floats]:
        edges = np.cumsum([own.basis.shape[1] for own in self.per_map])
        return np.split(projected, edges[:-1], axis=-1)

    def z_scores(self, projected: Floats) -> Floats:
        """Indexed by row, bandwidth and ridge."""
        parts = zip(self.per_map, self.split(projected), strict=True)
        return np.stack([own.z_scores(part) for own, part in parts], axis=1)

    def of(self, projected: Floats) -> Floats:
        return self.z_scores(projected).max(axis=(1, 2))
