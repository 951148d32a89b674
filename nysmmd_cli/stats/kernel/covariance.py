"""How the difference of the mean embeddings varies under the null, estimated from the pool."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, slices
from nysmmd_cli.stats.basics.spectra import LARGE_MATRIX, eigh
from nysmmd_cli.stats.kernel.features import TILE_ROWS, FeatureMap
from nysmmd_cli.support.records import record

_TINY = 1e-300  # in place of a zero divisor
_MILD_WHITENING = 1e6  # its sum of squares, up to which float32 keeps a tail's z to 1e-3
_RANK_CUT = 1e-13  # of the largest eigenvalue; smaller ones are float64's rounding


def scatter(
    feature_map: FeatureMap, points: Floats, shares: Floats, *, may_round: bool = False
) -> tuple[Floats, float]:
    """Σ shares·(k - mean)(k - mean)ᵀ of the raw features, and their kurtosis.

    The kurtosis is near 1 if all rows add alike to the variance, and large if rare ones make it.
    Unless it `may_round` as pass 2 does, all is in float64, since whitening magnifies the rounding
    of a product by up to 1e10.
    """
    products, total = np.zeros((feature_map.size, feature_map.size)), np.zeros(feature_map.size)
    unit = max(shares.max(), _TINY) if may_round else 1  # keeps them within float32
    squares, roots = np.empty(len(points)), np.sqrt(shares / unit)
    if not may_round:
        feature_map = replace(feature_map, mean=feature_map.mean.astype(np.float64))
    for part, raw in feature_map.tiles(points):
        squares[part] = np.einsum("ij,ij->i", raw, raw)
        own_roots = roots[part].astype(raw.dtype)
        raw *= own_roots[:, None]
        products += raw.T @ raw
        total += own_roots @ raw
    products, total = unit * products, unit * total
    # The rows were centred on the pool's mean; this moves the centre to their own.
    products -= np.outer(total, total / max(shares.sum(), _TINY))
    return products, _kurtosis(squares)


def feature_kurtosis(feature_map: FeatureMap, points: Floats, masses: Floats) -> float:
    """E‖k - mean‖⁴ / (E‖k - mean‖²)² of the raw features, for masses that add up to one."""
    mean = sum(masses[part] @ tile for part, tile in feature_map.tiles(points))
    squares = np.concatenate(
        [((tile - mean) ** 2).sum(axis=1) for _, tile in feature_map.tiles(points)]
    )
    return float(masses @ squares**2 / max((masses @ squares) ** 2, _TINY))


def gaussian_root(maps: Sequence[FeatureMap], points: Floats, shares: Floats) -> Floats:
    """Times this, unit Gaussians have the scatter of the raw features of all the maps."""
    roots = np.sqrt(shares)[:, None]

    def raw(part: slice) -> Floats:
        return np.hstack([feature_map.raw(points[part]) for feature_map in maps])

    parts = list(slices(len(points), TILE_ROWS))
    mean = np.sum([shares[part] @ raw(part) for part in parts], axis=0) / shares.sum()
    deviations = ((raw(part) - mean) * roots[part] for part in parts)
    products = sum(rows.T @ rows for rows in deviations)
    values, vectors = eigh(np.asarray(products))
    kept = values > _RANK_CUT * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T


def _kurtosis(squared_norms: Floats) -> float:
    return float(np.mean(squared_norms**2) / max(np.mean(squared_norms) ** 2, _TINY))


@record
class Covariance:
    """S, the null covariance of the difference v of the mean features."""

    eigenvalues: Floats
    kurtosis: float
    rows: int  # that it was estimated from

    @classmethod
    def of(
        cls, feature_map: FeatureMap, whitening: Floats, groups: Sequence[tuple[Floats, Floats]]
    ) -> Self:
        """Each group is some points, and each point's share of the variance."""
        is_mild = bool(np.vdot(whitening, whitening) < _MILD_WHITENING)
        may_round = is_mild and feature_map.size > LARGE_MATRIX
        scatters = (scatter(feature_map, *group, may_round=may_round) for group in groups)
        products, kurtoses = zip(*scatters, strict=True)
        matrix = whitening.T @ sum(products) @ whitening
        rows = sum(len(points) for points, _ in groups)
        return cls(np.linalg.eigvalsh(matrix), max(kurtoses), rows)

    def mmd2_error(self, signal: float) -> float:
        """The standard error of ‖v‖² for a Gaussian v: √(4·max(vᵀSv - tr S², 0) + 2·tr S²).

        `signal` is vᵀSv, to which noise alone adds tr S².
        """
        noise = float(self.eigenvalues @ self.eigenvalues)
        return math.sqrt(4 * max(signal - noise, 0) + 2 * noise)
