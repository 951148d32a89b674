"""Eigenvalues and eigenvectors of symmetric matrices."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats


def eigh(matrix: Floats) -> tuple[Floats, Floats]:
    try:
        values, vectors = np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        # Divide and conquer can fail where many eigenvalues coincide, as a narrow kernel's do.
        from scipy import linalg

        values, vectors = linalg.eigh(matrix, driver="ev")
    return values, vectors
