"""One statistic over several bandwidths and ridges: the largest of their z-scores.

With v the difference of the mean features and C their covariance, vᵀ(C + λI)⁻¹v sees directions
of small variance that ‖v‖² drowns. The z-scores only put these statistics on one scale. The level
comes from ranking their maximum among the same permutations, so it is exact however rough they are.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.spectra import eigh
from nysmmd_cli.stats.kernel.covariance import scatter
from nysmmd_cli.stats.kernel.features import FeatureMap, map_columns
from nysmmd_cli.support.records import record

# A ridge magnifies rounding too, so fewer directions are kept than for the plain test.
EIGENVALUE_CUT = 1e-6

_RIDGES = (None, 1e-1, 1e-2, 1e-3)
_FINE_RIDGE, _ROWS_FOR_FINE_RIDGE = 1e-4, 5000
_LEAST_TOP_VARIANCE = 1e-8  # of a unit feature's; if the pool is one point, any scale will do
_LEAST_VARIANCE = 1e-12  # of the largest, so that each can be divided by


def bandwidth_factors(columns: int) -> tuple[float, ...]:
    """Distances spread more widely in few dimensions, so there is one more scale to look at."""
    return (1 / 8, 1 / 4, 1 / 2, 2) if columns <= 2 else (1 / 8, 1 / 2, 2)


def ridges_for(smaller_sample: int) -> tuple[float | None, ...]:
    """In units of C's largest eigenvalue; None is the plain ‖v‖².

    A ridge far below 1/n lets a single outlying row make a large score, under the null too,
    which raises the threshold for all the others.
    """
    return (*_RIDGES, _FINE_RIDGE) if smaller_sample >= _ROWS_FOR_FINE_RIDGE else _RIDGES


def spanning(gram: Floats) -> Integers:
    """Landmarks that span all of them to the cut, by a pivoted Cholesky factorisation.

    In few dimensions a wide kernel needs only a handful, which pays for the other bandwidths.
    """
    size = len(gram)
    most_steps = size // 2  # if more are needed, all are kept
    residuals = np.diag(gram).copy()  # each landmark's squared distance from the span so far
    factor = np.empty((most_steps, size))
    pivots = []
    for step in range(most_steps):
        pivot = int(residuals.argmax())
        pivots.append(pivot)
        factor[step] = gram[pivot] - factor[:step, pivot] @ factor[:step]
        factor[step] /= np.sqrt(residuals[pivot])
        residuals -= factor[step] ** 2
        if residuals.max() < EIGENVALUE_CUT:
            return np.sort(pivots)
    return np.arange(size)


@record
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
        """Each group is some points, and each point's share of the variance."""
        whitening = feature_map.whitening(EIGENVALUE_CUT)
        products = sum(scatter(feature_map, points, shares)[0] for points, shares in groups)
        variances, vectors = eigh(whitening.T @ products @ whitening)
        unit_variance = sum(shares.sum() for _, shares in groups)
        top = max(variances[-1], _LEAST_TOP_VARIANCE * unit_variance)
        variances = np.append(np.maximum(variances[:-1], 0), top)

        def filter_of(ridge: float | None) -> Floats:
            """The eigenvalues of (C + λI)⁻¹, or with no ridge a constant."""
            if ridge is None:
                return np.full(len(variances), 1 / top)
            return 1 / (variances + ridge * top)

        filters = np.column_stack([filter_of(ridge) for ridge in ridges])
        mixture_weights = variances[:, None] * filters
        cumulants = np.array([(mixture_weights**power).sum(axis=0) for power in (1, 2, 3)])
        variances = np.maximum(variances, _LEAST_VARIANCE * top)
        return cls(feature_map, whitening @ vectors, variances, filters, cumulants)

    def z_scores(self, coordinates: Floats) -> Floats:
        """Match three moments to a χ², then take Wilson and Hilferty's cube root.

        Σ w·χ²₁ has the mean, variance and skewness of Σw + scale·(χ²_f - f), with
        scale = Σw³/Σw² and f = (Σw²)³/(Σw³)². And ∛(χ²_f/f) is nearly Gaussian, with the
        variance 2/(9f) and a mean of one less that.
        """
        mean, squares, cubes = self.cumulants
        freedom = squares**3 / cubes**2
        statistics = coordinates**2 @ self.filters.astype(coordinates.dtype)
        reduced_chi2 = 1 + (statistics - mean) * (squares / cubes / freedom)
        root_variance = 2 / (9 * freedom)
        return (np.cbrt(reduced_chi2) - 1 + root_variance) / np.sqrt(root_variance)


@record
class MaxZ:
    """The adaptive statistic: the largest z-score of any bandwidth and ridge."""

    per_map: tuple[Ridges, ...]
    ridges: tuple[float | None, ...]

    def project(self, raw: Floats) -> Floats:
        parts = map_columns([own.feature_map for own in self.per_map])
        return np.hstack(
            [
                raw[..., columns] @ own.basis
                for own, (_, columns) in zip(self.per_map, parts, strict=True)
            ]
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
