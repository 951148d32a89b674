"""Second moments of the whitened normal scores, and what they say of the columns' correlations."""

from dataclasses import dataclass

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.scan.cells.layout import Layout
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.support.lazy import lazy

_LEAST_VARIANCE = 1e-6  # of a product; that of a flag with itself can be zero


def product_variances(layout: Layout, pool: Floats, masses: Floats) -> Floats:
    upright = layout.upright(layout.whitened(pool, layout.cells(pool)))
    squares = upright**2
    variances = squares.T * masses @ squares - (upright.T * masses @ upright) ** 2
    return np.maximum(variances[np.triu_indices(layout.columns)], _LEAST_VARIANCE)


@dataclass(frozen=True, eq=False)
class Products:
    layout: Layout
    sums: Floats  # by bin, and by pair of upright axes
    variances: Floats

    def pulls(self, contrast: Contrast) -> Floats:
        return contrast.pulls(self.sums, self.variances)

    @property
    def upper(self) -> tuple[Integers, Integers]:
        """The first and the second axis of each product."""
        return np.triu_indices(self.layout.columns)

    def symmetric(self, upper_triangle: Floats) -> Floats:
        matrix = np.zeros((self.layout.columns,) * 2)
        matrix[self.upper] = matrix[self.upper[::-1]] = upper_triangle
        return matrix

    @lazy
    def unwhitening(self) -> Floats:
        """From the upright axes to the normal scores, each of unit variance."""
        whitening = self.layout.whitenings[1]
        matrix = np.linalg.pinv(whitening.turn @ whitening.axes.T)
        return matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)

    def correlations(self, mean_products: Floats, whitened_means: Floats) -> Floats:
        """Of one sample's normal scores, about its own means."""
        axes = self.layout.whitenings[1].axes
        centre = whitened_means[-axes.shape[1] :] @ axes.T
        upright = self.symmetric(mean_products) - np.outer(centre, centre)
        covariance = self.unwhitening.T @ upright @ self.unwhitening
        deviations = np.sqrt(np.maximum(np.diag(covariance), 1e-12))
        return covariance / np.outer(deviations, deviations)
