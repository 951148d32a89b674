"""Eigenvalues, eigenvectors and inverse roots of symmetric matrices."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats

LARGE_MATRIX = 256  # rows, from which a short cut saves time that one could notice
_SMALL_TRIANGLE = 64


def eigh(matrix: Floats) -> tuple[Floats, Floats]:
    try:
        values, vectors = np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        # Divide and conquer can fail where many eigenvalues coincide, as a narrow kernel's do.
        from scipy import linalg

        values, vectors = linalg.eigh(matrix, driver="ev")
    return values, vectors


def inverse_root(matrix: Floats, cut: float) -> Floats:
    """W with WWᵀ the pseudo-inverse, less the eigenvalues under `cut` times the largest."""
    values, vectors = eigh(matrix)
    kept = values > cut * values[-1]
    return vectors[:, kept] / np.sqrt(values[kept])


def whole_inverse_root(matrix: Floats) -> Floats | None:
    """The same with no cut, and sooner, from Cholesky's factor. None for a singular matrix."""
    try:
        return _inverse_of_lower(np.linalg.cholesky(matrix)).T
    except np.linalg.LinAlgError:
        return None


def _inverse_of_lower(triangle: Floats) -> Floats:
    """By halves, since NumPy's own would not know that it is a triangle."""
    if len(triangle) <= _SMALL_TRIANGLE:
        return np.linalg.inv(triangle)
    half = len(triangle) // 2
    first, last = map(_inverse_of_lower, (triangle[:half, :half], triangle[half:, half:]))
    below = -last @ triangle[half:, :half] @ first
    return np.block([[first, np.zeros(below.shape[::-1])], [below, last]])
