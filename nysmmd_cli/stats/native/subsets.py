"""Uniformly random subsets of given sizes, by `subsets.c` or by its twin in NumPy."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Integers
from nysmmd_cli.stats.basics.streams import random_bytes
from nysmmd_cli.stats.native import compiled


def random_subsets(rng: np.random.Generator, counts: Integers, width: int) -> Flags:
    """For each count, a uniformly random subset of that size among `width` places.

    A place is marked if its random byte is below a threshold, and random ones are then flipped
    until the count is right. No step tells one place from another, so all subsets of a size are
    equally likely.
    """
    inverted = 2 * counts > width  # then it is quicker to mark the places left out
    wanted = np.where(inverted, width - counts, counts).astype(np.int64)
    if wanted.min(initial=0) < 0:
        raise ValueError(f"a subset does not fit among {width} places")
    # Among few marks a random place is seldom one to remove. So where under a quarter are wanted,
    # aim two Poisson deviations low and add, and start afresh if that still gives too many.
    only_adds = 4 * wanted < width
    aim = np.maximum(np.where(only_adds, wanted - 2 * np.sqrt(wanted), wanted), 0)
    thresholds = np.rint(256 * aim / width).astype(np.uint8)

    marks = np.empty((len(counts), width), bool)
    if compiled.chosen() == compiled.NUMPY:
        _draw_in_numpy(rng, wanted, thresholds, only_adds, marks)
    else:
        generator, room = rng.bit_generator.ctypes.bit_generator, np.empty_like(wanted)
        compiled.call(
            "draw_subsets", generator, wanted, thresholds, only_adds, *marks.shape, marks, room
        )
    if inverted.any():
        marks ^= inverted[:, None]
    return marks


def _draw_in_numpy(
    rng: np.random.Generator, wanted: Integers, thresholds: Integers, only_adds: Flags, marks: Flags
) -> None:
    np.less(random_bytes(rng, marks.size).reshape(marks.shape), thresholds[:, None], out=marks)
    marked = np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=np.int64)
    overshot = only_adds & (marked > wanted)
    marks[overshot], marked[overshot] = False, 0
    _mend(rng, marks, surplus=marked - wanted)


def _mend(rng: np.random.Generator, marks: Flags, surplus: Integers) -> None:
    """Flip random places, in place, until no row has a surplus or a lack of marks."""
    size, width = marks.shape
    flat = marks.reshape(-1)
    removing, adding = surplus > 0, surplus <= 0
    owed = np.abs(surplus)
    bounds = np.arange(size + 1, dtype=np.int32) * np.int32(width)
    starts = bounds[:-1]
    while len(places := starts.repeat(owed)):
        # Each row draws as many places as it owes flips.
        places += rng.integers(width, size=len(places), dtype=np.int32)
        # A place counts if flipping it helps, and only once.
        places = places.compress(flat.take(places) == removing.repeat(owed))
        places.sort()
        is_new = np.ones(len(places), bool)
        np.not_equal(places[1:], places[:-1], out=is_new[1:])
        places = places[is_new]

        row_edges = places.searchsorted(bounds)
        flipped = row_edges[1:] - row_edges[:-1]
        flat.put(places, adding.repeat(flipped))
        owed -= flipped
