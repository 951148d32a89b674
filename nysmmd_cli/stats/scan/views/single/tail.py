"""An excess or a loss of rows at either end of one column."""

from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import Counted, Look, RegionView

_MOST_MASS = 0.01
_FEW_ROWS = 4


def tails_of(histogram: Histogram) -> Candidates:
    """From either end to every edge within its last rows, the shortest first."""
    cells = len(histogram.masses)
    edges = np.arange(1, cells)
    lower = [(0, edge) for edge in edges[histogram.below[edges] <= _MOST_MASS]]
    upper = [(edge, cells) for edge in edges[histogram.below[edges] >= 1 - _MOST_MASS]]
    return Candidates.along(cells, np.array([*lower, *upper[::-1]], np.intp).reshape(-1, 2))


def _shares(histogram: Histogram, tails: Candidates) -> Floats:
    """Of a histogram's chance. Tails with the same rows count once, and those with few the most."""
    rows = np.rint(tails.sums(histogram.masses) * histogram.rows)
    is_upper = tails.spans[:, 0, 0] > 0
    _, first, same = np.unique(2 * rows + is_upper, return_index=True, return_inverse=True)
    weights = 1 / np.sqrt(np.maximum(rows[first], _FEW_ROWS))
    return (weights / weights.sum())[same]


def _outer_cells(cells: Floats, tails: Candidates) -> tuple[Floats, Candidates]:
    """The same tails, without the many cells between them."""
    spans = tails.spans[:, 0]
    is_outer = np.zeros(cells.shape[1], bool)
    for low, high in spans.tolist():
        is_outer[low:high] = True
    before = np.append(0, is_outer.cumsum())
    return cells[:, is_outer], Candidates.along(int(before[-1]), before[spans])


class Tails:
    """Of some histograms."""

    def __init__(self, histograms: Sequence[Histogram]) -> None:
        self._histograms, self._tails = histograms, list(map(tails_of, histograms))
        self._shares = list(map(_shares, histograms, self._tails))
        self._outer = list(map(_outer_cells, (own.cells for own in histograms), self._tails))

    def strongest(self, contrast: Contrast) -> Iterator[tuple[int, Floats, Counted]]:
        """For each that has tails: its number, its z under each labelling, and the first's tail."""
        for index, tails in enumerate(self._tails):
            if len(tails):
                cells = self._histograms[index].cells
                found = contrast.strongest(*self._outer[index])
                shares = self._shares[index] / len(self._tails)
                yield index, found.z, Counted(cells, tails, found.best, shares)


class Tail(RegionView):
    name = "tail"
    judges_one_column = True
    union_share = 4
    penalty = 6

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._tails = Tails(scene.columns)

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for column, z, counted in self._tails.strongest(contrast):
            yield Look(self, z, (column,), region=counted.region, counted=counted)
