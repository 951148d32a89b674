"""Share items among blocks of rows exactly, without visiting the other blocks."""

from collections.abc import Callable, Iterator

import numpy as np

from nysmmd_cli.stats.basics.arrays import Integers

NUMPY_LIMIT = 10**9  # NumPy's hypergeometric samplers refuse populations this large

# (node, the node's counts, rows in its left half, rows in its right half) -> the left half's counts
Halve = Callable[[int, Integers, int, int], Integers]


def hypergeometric(rng: np.random.Generator, left: int, right: int, drawn: Integers) -> Integers:
    """How many of `drawn` items, taken without replacement, come from the `left` ones."""
    if max(left, right) < NUMPY_LIMIT:
        return rng.hypergeometric(left, right, drawn)
    if left > right:
        return drawn - hypergeometric(rng, right, left, drawn)
    return _conditioned_binomial(rng, left, right, drawn)


def _conditioned_binomial(
    rng: np.random.Generator, left: int, right: int, drawn: Integers
) -> Integers:
    """Two binomials of one rate, given their sum, are hypergeometric: draw one, and reject."""
    from scipy.stats import binom

    rate = drawn / (left + right)
    right_mode = np.minimum(np.floor((right + 1) * rate), right)
    peak = binom.pmf(right_mode, right, rate)
    counts = np.empty_like(drawn)
    pending = np.arange(len(drawn))
    while len(pending):
        counts[pending] = rng.binomial(left, rate[pending])
        likelihood = binom.pmf(drawn[pending] - counts[pending], right, rate[pending])
        is_rejected = rng.random(len(pending)) * peak[pending] >= likelihood
        pending = pending[is_rejected]
    return counts


def multivariate_hypergeometric(rng: np.random.Generator, colors: Integers, drawn: int) -> Integers:
    """How many of `drawn` items, taken without replacement, have each colour."""
    if colors.sum() < NUMPY_LIMIT:
        return rng.multivariate_hypergeometric(colors, drawn)
    if len(colors) == 1:
        return np.array([drawn])
    first, second = np.array_split(colors, 2)
    from_first = int(hypergeometric(rng, int(first.sum()), int(second.sum()), np.array([drawn]))[0])
    return np.concatenate(
        [
            multivariate_hypergeometric(rng, first, from_first),
            multivariate_hypergeometric(rng, second, drawn - from_first),
        ]
    )


def block_counts(
    totals: Integers, rows: int, block_rows: int, start: int, stop: int, halve: Halve
) -> Iterator[tuple[int, Integers]]:
    """The index and counts of each block that meets rows [start, stop).

    The blocks are the leaves of a binary tree, and each node halves its counts with a stream of
    its own, so reaching one block takes a logarithmic number of draws.
    """

    def descend(node: int, low: int, high: int, counts: Integers) -> Iterator[tuple[int, Integers]]:
        first_row, last_row = low * block_rows, min(high * block_rows, rows)
        if max(start, first_row) >= min(stop, last_row):
            return
        if high - low == 1:
            yield low, counts
            return
        middle = (low + high) // 2
        middle_row = middle * block_rows
        left = halve(node, counts, middle_row - first_row, last_row - middle_row)
        yield from descend(2 * node, low, middle, left)
        yield from descend(2 * node + 1, middle, high, counts - left)

    blocks = -(-rows // block_rows)  # rounded up
    return descend(node=1, low=0, high=blocks, counts=totals)
