"""The witness function, which is positive where Y has the excess."""

from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, slices
from nysmmd_cli.stats.kernel.adaptive import MaxZ
from nysmmd_cli.stats.kernel.features import TILE_ROWS, FeatureMap
from nysmmd_cli.stats.kernel.statistic import Mmd, Statistic
from nysmmd_cli.support.records import record


@record
class Witness:
    feature_map: FeatureMap
    coefficients: Floats
    offset: float  # its value at the pool's mean features

    @classmethod
    def of(cls, statistic: Statistic, feature_map: FeatureMap, difference: Floats) -> Self:
        """From X's mean raw features less Y's; for an adaptive test, its strongest component."""
        projected, ridge = statistic.project(difference), None
        if isinstance(statistic, MaxZ):
            scores = statistic.z_scores(projected[None])[0]
            best_map, best_ridge = divmod(int(scores.argmax()), scores.shape[1])
            own, ridge = statistic.per_map[best_map], statistic.ridges[best_ridge]
            feature_map, filters = own.feature_map, own.filters[:, best_ridge]
            # (C + λI)⁻¹v, scaled so that the direction of largest variance has a weight of one.
            coefficients = own.basis @ (statistic.split(projected)[best_map] * filters)
            coefficients /= filters[-1]
        else:
            assert isinstance(statistic, Mmd)
            coefficients = statistic.whitening @ projected
        # A ridge's witness estimates a ratio of densities less one, so it averages to zero.
        offset = float(feature_map.mean @ coefficients) if ridge is None else 0.0
        return cls(feature_map, -coefficients, -offset)  # Y less X

    def __call__(self, points: Floats) -> Floats:
        coefficients = self.coefficients.astype(np.float32)
        values = [tile @ coefficients for _, tile in self.feature_map.tiles(points)]
        return np.concatenate(values, dtype=np.float64) + self.offset

    def importance(self, points: Floats, deviations: Floats) -> Floats:
        """Each column's share of the squared gradient, per standard deviation of that column."""
        squares = np.zeros(points.shape[1])
        for part in slices(len(points), TILE_ROWS):
            gradients = self.feature_map.gradient(points[part], self.coefficients) * deviations
            squares += np.einsum("ij,ij->j", gradients, gradients)
        return squares / squares.sum() if squares.any() else np.full(len(squares), 1 / len(squares))
