"""Choose the Nyström landmarks from the pool, which is in random order and has no labels."""

import math
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers, Mapper, slices
from nysmmd_cli.stats.basics.spectra import eigh
from nysmmd_cli.stats.kernel.kernels import KernelAt
from nysmmd_cli.support.records import record

MIN_RIDGE = 1e-6  # a kernel of low rank has no tail of eigenvalues to set the ridge
_MIN_RELATIVE_RIDGE = 1e-10  # of the largest eigenvalue, so that rounding does not set it
_MIN_SCORE = 1e-12  # every row keeps a chance
_MIN_STAND_IN = 100  # oversampling times rank; a stand-in of few rows gives noisy scores
_HEAT_ENDS = 3 ** np.arange(6)  # in numbers of landmarks

_FEWEST_LANDMARKS = 128
_MOST_LANDMARKS = 1024  # in the paper's results, power stops growing by a few hundred


def default_landmarks(rows: int) -> int:
    """√n rounded up, within limits."""
    root = math.isqrt(rows - 1) + 1
    return min(max(root, _FEWEST_LANDMARKS), _MOST_LANDMARKS, rows)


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
    leverage = _Leverage.fit(pool, count, kernel, bandwidth, rng, mapper)
    # The first to arrive in a race of exponential clocks are such a draw.
    clocks = rng.exponential(size=len(pool))

    # Scores are dear. Take the rows by their clocks, and time only those that could still win.
    winners: Integers = np.empty(0, np.intp)
    times: Floats = np.empty(0)
    heats: list[Integers] = list(np.split(np.argsort(clocks), count * _HEAT_ENDS))
    for rows in heats:
        if len(times):
            rows = leverage.hopefuls(pool, rows, clocks[rows] / times[-1])
        runners = np.append(winners, rows)
        times = np.append(times, clocks[rows] / leverage.scores(pool[rows]))
        first = np.argsort(times)[:count]
        winners, times = runners[first], times[first]
    return winners


@record
class _Leverage:
    """Approximate ridge leverage scores diag K(K + λI)⁻¹.

    Algorithm 3 of Musco and Musco, "Recursive sampling for the Nyström method" (2017): a weighted
    sample of a random half, itself drawn by these scores, stands in for all the points.
    """

    kernel_at: KernelAt
    projection: Floats  # on the eigenvectors of the stand-in, the leading ones last
    ridge: float
    rank: int
    mapper: Mapper

    @classmethod
    def fit(
        cls,
        points: Floats,
        count: int,
        kernel: str,
        bandwidth: float,
        rng: np.random.Generator,
        mapper: Mapper,
    ) -> Self:
        # The rank is ℓ/(4 ln ℓ) and the oversampling ln ℓ; see docs/method.md for why.
        logarithm = math.log(max(count, 3))  # at least 1
        rank = math.ceil(count / (4 * logarithm))
        oversampling = max(logarithm, _MIN_STAND_IN / rank)
        half = points[: (len(points) + 1) // 2]
        if len(half) > count:
            of_half = cls.fit(half, count, kernel, bandwidth, rng, mapper)
            chosen, chances = of_half.sample(half, oversampling, rng)
        else:
            rng.random(len(half))  # all pass, but a seed's landmarks depend on these draws
            chosen, chances = np.arange(len(half)), np.ones(len(half))
        weights = np.sqrt(len(points) / len(half) / chances)

        kernel_at = KernelAt(kernel, bandwidth, half[chosen])
        values, vectors = eigh(weights[:, None] * kernel_at(half[chosen]) * weights)
        beyond_rank = float(values[:-rank].sum())  # λ is these eigenvalues' sum, over the rank
        ridge = max(beyond_rank / rank, MIN_RIDGE, _MIN_RELATIVE_RIDGE * float(values[-1]))
        projection = weights[:, None] * vectors / np.sqrt(np.maximum(values, 0) + ridge)
        return cls(kernel_at, projection, ridge, rank, mapper)

    def sample(
        self, points: Floats, oversampling: float, rng: np.random.Generator
    ) -> tuple[Integers, Floats]:
        """At least one row, each kept by a chance in proportion to its score, and those chances."""
        draws = rng.random(len(points))
        rows = self.hopefuls(points, np.arange(len(points)), draws / oversampling)
        chances = np.minimum(oversampling * self.scores(points[rows]), 1)
        if (kept := draws[rows] < chances).any():
            return rows[kept], chances[kept]
        chances = np.minimum(oversampling * self.scores(points), 1)
        return np.argmax(chances, keepdims=True), chances.max(keepdims=True)

    def hopefuls(self, points: Floats, rows: Integers, needed: Floats) -> Integers:
        """Those of the rows whose score may reach what each needs."""
        can_reach = needed <= 1 / self.ridge  # as if nothing were explained
        rows, needed = rows[can_reach], needed[can_reach]
        return rows[needed <= self.bounds(points[rows])]

    def scores(self, points: Floats) -> Floats:
        return self._unexplained(points, self.projection)

    def bounds(self, points: Floats) -> Floats:
        """No less than the scores, and cheaper. Most rows lose even by these, and need no score."""
        return self._unexplained(points, self.projection[:, -2 * self.rank :])

    def _unexplained(self, points: Floats, projection: Floats) -> Floats:
        """(k(x, x) - ‖k(x, stand-in) @ projection‖²)/λ, where k(x, x) = 1."""

        def residuals(part: slice) -> Floats:
            explained = self.kernel_at(points[part]) @ projection
            return 1 - np.einsum("ij,ij->i", explained, explained)

        residual = np.concatenate([[], *self.mapper(residuals, slices(len(points), 512))])
        return np.clip(residual / self.ridge, _MIN_SCORE, 1)
