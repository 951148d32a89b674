"""The test statistic, as a function of the difference between two mean feature vectors."""

from typing import Protocol

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record


class Statistic(Protocol):
    def project(self, raw: Floats) -> Floats:
        """Rows of raw features, mapped linearly to the coordinates that `of` takes."""

    def narrowed(self, projected: Floats) -> Floats:
        """Rows, as short as can be, whose combinations have the statistic of the given ones'."""

    def of(self, projected: Floats) -> Floats:
        """The statistic of each row."""


@record
class Mmd:
    """The paper's Ψ: the norm of the difference between the mean embeddings."""

    whitening: Floats

    def project(self, raw: Floats) -> Floats:
        return raw @ self.whitening

    def narrowed(self, projected: Floats) -> Floats:
        rows, columns = projected.shape
        if 2 * rows > columns:
            return projected
        # With projectedᵀ = QR, the rows of Rᵀ have the same inner products, as Q keeps lengths.
        return np.transpose(np.linalg.qr(projected.T, mode="r"))

    def of(self, projected: Floats) -> Floats:
        return np.sqrt(np.einsum("ij,ij->i", projected, projected), dtype=np.float64)
