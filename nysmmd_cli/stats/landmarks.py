"""Choose the Nyström landmarks from the pool, which is in random order and has no labels."""

import math

import numpy as np

from nysmmd_cli.stats.arrays import Floats, Integers, Mapper, slices
from nysmmd_cli.stats.kernels import KernelAt

MIN_RIDGE = 1e-6  # a kernel of low rank has no tail of eigenvalues to set the ridge


def default_landmarks(rows: int) -> int:
    return min(max(math.isqrt(rows - 1) + 1, 128), 1024, rows)


def akrls_sample(
    pool: Floats,
    count: int,
    kernel: str,
    bandwidth: float,
    rng: np.random.Generator,
    mapper: Mapper = map,
) -> Integers:
    """`count` rows of the pool, drawn without replacement in proportion to their scores."""
    if count >= len(pool):
        return np.arange(len(pool))
    scores, _ = akrls_scores(pool, count, kernel, bandwidth, rng, mapper)
    # The first to arrive in a race of exponential clocks are such a draw.
    return np.argsort(rng.exponential(size=len(pool)) / scores)[:count]


def akrls_scores(
    points: Floats,
    count: int,
    kernel: str,
    bandwidth: float,
    rng: np.random.Generator,
    mapper: Mapper = map,
) -> tuple[Floats, float]:
    """Approximate ridge leverage scores diag K(K + λI)⁻¹, and their λ.

    Algorithm 3 of Musco and Musco, "Recursive sampling for the Nyström method" (2017): a weighted
    sample of a random half, itself drawn by these scores, stands in for all the points.
    """
    logarithm = math.log(max(count, 3))
    rank = math.ceil(count / (4 * logarithm))
    oversampling = max(logarithm, 100 / rank)  # a stand-in of few rows gives noisy scores
    half = points[: (len(points) + 1) // 2]
    chances: Floats = np.ones(len(half))
    if len(half) > count:
        half_scores, _ = akrls_scores(half, count, kernel, bandwidth, rng, mapper)
        chances = np.minimum(oversampling * half_scores, 1)
    chosen = np.flatnonzero(rng.random(len(half)) < chances)
    if not len(chosen):
        chosen = np.array([np.argmax(chances)])
    weights = np.sqrt(len(points) / len(half) / chances[chosen])

    kernel_at = KernelAt(kernel, bandwidth, half[chosen])
    values, vectors = np.linalg.eigh(weights[:, None] * kernel_at(half[chosen]) * weights)
    ridge = max(float(values[:-rank].sum()) / rank, MIN_RIDGE, 1e-10 * float(values[-1]))
    projection = weights[:, None] * vectors / np.sqrt(np.maximum(values, 0) + ridge)

    def residuals(part: slice) -> Floats:
        explained = kernel_at(points[part]) @ projection
        return 1 - np.einsum("ij,ij->i", explained, explained)

    residual = np.concatenate(list(mapper(residuals, slices(len(points), 512))))
    return np.clip(residual / ridge, 1e-12, 1), ridge
