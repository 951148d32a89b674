"""An excess or a loss of rows at either end of one column."""

from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Candidates, Span
from nysmmd_cli.stats.scan.chi_squares import root_of_largest
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import Look, RegionView

_MOST_MASS = 0.01


def tails_of(histogram: Histogram) -> Candidates:
    """From either end to every edge within its last rows, the shortest first."""
    cells = len(histogram.masses)
    edges = np.arange(1, cells)
    lower = [(0, edge) for edge in edges[histogram.below[edges] <= _MOST_MASS]]
    upper = [(edge, cells) for edge in edges[histogram.below[edges] >= 1 - _MOST_MASS]]
    return Candidates.along(cells, np.array([*lower, *upper[::-1]], np.intp).reshape(-1, 2))


class Tails:
    """Of some histograms."""

    def __init__(self, histograms: Sequence[Histogram]) -> None:
        self._histograms, self._tails = histograms, list(map(tails_of, histograms))

    def strongest(self, contrast: Contrast) -> Iterator[tuple[int, Floats, tuple[Span, ...]]]:
        """For each that has tails: its number, its z under each labelling, and the first's tail."""
        for index, tails in enumerate(self._tails):
            if len(tails):
                deviances = contrast.deviances(self._histograms[index].cells, tails)
                yield index, root_of_largest(deviances), tails.region(int(deviances[0].argmax()))


class Tail(RegionView):
    name = "tail"
    judges_one_column = True
    penalty = 6

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._tails = Tails(scene.columns)

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for column, z, region in self._tails.strongest(contrast):
            yield Look(self, z, (column,), region=region)
