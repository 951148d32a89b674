"""The few pairs of columns that look like coordinates, and so get a fine grid.

A fine grid for every pair would cost more in chance, and in time, than it finds.
"""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, columns_in_turn

MAP_SIDE = 32
_MOST_MAPS = 6
_COLUMNS_PER_MAP = 4
_LEAST_ROWS = 20_000  # of both samples; at 5000, a finer grid than the boxes' gains nothing
_MOST_REACH = 4.5  # a uniform column has 2, a Gaussian one 3.8, and a falling spectrum more
_PARTNERS = {"eta": "phi", "theta": "phi", "x": "y", "ra": "dec", "lon": "lat", "zd": "az"}


def find_maps(
    pool: Floats, ranks: Sequence[Floats], names: Sequence[str], rows: int
) -> tuple[tuple[int, int], ...]:
    """Pairs named like coordinates, and then neighbours without long tails, the flattest first."""
    if rows < _LEAST_ROWS:
        return ()
    is_fine = [len(np.unique((MAP_SIDE * own).astype(int))) > MAP_SIDE // 2 for own in ranks]
    rows_below = np.arange(len(pool), dtype=float)
    at = np.array([0.005, 0.25, 0.75, 0.995]) * rows_below[-1]
    marks = [np.interp(at, rows_below, np.sort(column)) for column in columns_in_turn(pool)]
    lowest, lower, upper, highest = np.transpose(marks)
    with np.errstate(all="ignore"):
        reaches = (highest - lowest) / (upper - lower)
    flat = [(a, b) for a, b in pairwise(range(len(ranks))) if reaches[[a, b]].max() < _MOST_REACH]
    flat.sort(key=lambda pair: reaches[list(pair)].sum())
    pairs = [(a, b) for a, b in dict.fromkeys([*_named(names), *flat]) if is_fine[a] and is_fine[b]]
    return tuple(pairs[: min(_MOST_MAPS, math.ceil(len(ranks) / _COLUMNS_PER_MAP))])


def _named(names: Sequence[str]) -> list[tuple[int, int]]:
    """Such as jet1_eta and jet1_phi."""
    places = {tuple(re.split("([a-z]+)", name.lower())): at for at, name in enumerate(names)}
    pairs = []
    for words, own in places.items():
        other = places.get(tuple(_PARTNERS.get(word, word) for word in words), own)
        if other != own:
            pairs.append((min(own, other), max(own, other)))
    return pairs
