"""A bump or a hole: a range of one column with too many rows, or too few."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.contrast import Contrast, search_z
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import Counted, Look, RegionView

_STEPS = 128  # windows begin and end at so many quantiles, and at every edge in the tails
_TAIL = 4 / _STEPS
_WIDTHS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)  # in those steps
_PLACES_PER_WIDTH = 4  # at most: wider windows move in longer steps
_MOST_MASS = 0.5 + 1e-9
_FARTHEST_RANK = 1e-4  # from either end, for the windows' weights
_TOTAL_WEIGHT = 300  # with this, the mean likelihood ratio reads about as the best window's

# Weaker windows may be told of beside the strongest: narrow ones of 3σ or more.
_ASIDES, _ASIDE_MASS, _ASIDE_DEVIANCE = 3, 0.1, 9


def windows_of(histogram: Histogram) -> tuple[Candidates, Floats]:
    """The windows, narrower towards the tails, and how much each counts.

    Every width counts alike. Half of that is spread evenly over the rows and half over their
    log-odds, since bumps are sought along falling spectra too.
    """
    below = histogram.below
    in_tails = np.flatnonzero(np.minimum(below, 1 - below) < _TAIL)
    marks = np.union1d(histogram.groups(_STEPS), in_tails)
    marks = marks[np.diff(below[marks], prepend=-1) > 0]  # with rows between each two
    ends, widths = _among_marks(len(marks))
    kept = np.diff(below[marks[ends]])[:, 0] <= _MOST_MASS
    spans, widths = marks[ends[kept]], widths[kept]
    ranks = below[spans].mean(axis=1).clip(_FARTHEST_RANK, 1 - _FARTHEST_RANK)
    weights = _spacing(ranks, widths) + _spacing(np.log(ranks / (1 - ranks)), widths)
    scaled = _TOTAL_WEIGHT * weights / (weights.sum() or 1)
    return Candidates.along(len(histogram.masses), spans), scaled.astype(np.float32)


@cache
def _among_marks(marks: int) -> tuple[Integers, Integers]:
    """Each window's first and last mark, and its width."""
    ends = [
        (first, first + width)
        for width in _WIDTHS
        for first in range(0, marks - width, max(width // _PLACES_PER_WIDTH, 1))
    ]
    table = np.array(ends, np.intp).reshape(-1, 2)
    return table, table[:, 1] - table[:, 0]


def _spacing(places: Floats, widths: Integers) -> Floats:
    """Each place's share of the range of those that have its width."""
    own = np.arange(len(places))
    before = np.maximum(own - 1, widths.searchsorted(widths))
    after = np.minimum(own + 1, widths.searchsorted(widths, "right") - 1)
    steps = np.maximum((places[after] - places[before]) / np.maximum(after - before, 1), 1e-9)
    return steps / np.bincount(widths, steps)[widths]


class Window(RegionView):
    name = "window"
    judges_one_column = True
    union_share = 2
    penalty = 10

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._windows = [windows_of(histogram) for histogram in scene.columns]

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for column, (windows, weights) in enumerate(self._windows):
            if len(windows):
                found = contrast.strongest(self.scene.columns[column].cells, windows, weights)
                look = self._look(column, found.best, found.z)
                yield replace(look, asides=tuple(self._asides(column, found.deviances)))

    def _look(self, column: int, index: int, z: Floats) -> Look:
        windows, weights = self._windows[column]
        shares = weights / (_TOTAL_WEIGHT * len(self._windows))
        counted = Counted(self.scene.columns[column].cells, windows, index, shares)
        return Look(self, z, (column,), region=counted.region, counted=counted)

    def _asides(self, column: int, deviances: Floats) -> Iterator[Look]:
        if deviances.max() <= _ASIDE_DEVIANCE:
            return
        windows, weights = self._windows[column]
        is_narrow = windows.sums(self.scene.columns[column].masses) <= _ASIDE_MASS
        for index in windows.peaks(deviances * is_narrow, _ASIDES, _ASIDE_DEVIANCE):
            yield self._look(column, index, search_z(deviances[[index]], weights[[index]]))
