"""How the features vary over the pool, which sets the scale of the null distribution."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from nysmmd_cli.stats.arrays import Floats, Mapper, slices
from nysmmd_cli.stats.features import FeatureMap


@dataclass(frozen=True)
class Covariance:
    matrix: Floats  # of the whitened features
    kurtosis: float  # near 1 if all rows add alike to the variance, and large if rare ones do

    @classmethod
    def of(
        cls,
        feature_map: FeatureMap,
        whitening: Floats,
        points: Floats,
        mapper: Mapper = map,
        weights: Floats | None = None,
    ) -> Self:
        """With `weights`, the sum of the weighted outer products about the weighted mean."""

        def sums(part: slice) -> tuple[Floats, Floats, Floats]:
            # In float64, since whitening magnifies the rounding of a product by up to 1e10.
            raw = feature_map.raw(points[part])
            raw -= feature_map.mean
            norms = np.einsum("ij,ij->i", raw, raw)
            if weights is not None:
                raw *= roots[part, None]
            return raw.T @ raw, roots[part] @ raw, norms

        roots = np.ones(len(points)) if weights is None else np.sqrt(weights / weights.mean())
        products, total = np.zeros((feature_map.size, feature_map.size)), np.zeros(feature_map.size)
        norms = []
        for product, linear, squares in mapper(sums, slices(len(points), 1024)):
            products += product
            total += linear
            norms.append(squares)
        products -= np.outer(total, total / len(points))
        squares = np.concatenate(norms)
        kurtosis = np.mean(squares**2) / max(np.mean(squares) ** 2, 1e-300)
        return cls(whitening.T @ products @ whitening / max(len(points) - 1, 1), float(kurtosis))


def mmd2_error(difference: Floats, null_covariance: Floats) -> float:
    """The standard error of ‖v‖² for a Gaussian v, less the part of vᵀSv that is noise."""
    noise = float(np.einsum("ij,ij->", null_covariance, null_covariance))
    return math.sqrt(4 * max(float(difference @ null_covariance @ difference) - noise, 0) + 2 * noise)
