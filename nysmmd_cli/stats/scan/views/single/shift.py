"""A small offset or factor in one column, which moves its sharp peaks and thresholds."""

from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.accounts.trends import shift_trend
from nysmmd_cli.stats.scan.cells.edges import CELLS
from nysmmd_cli.stats.scan.chi_squares import root_of_largest
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import Account, Look, View
from nysmmd_cli.stats.scan.views.single.column import change_in_words

_LEAST_CELLS = CELLS // 4  # a column with fewer is discrete, and has no density
_NOISE_FACTOR = 3  # a wave is shrunk by so many times its noise, and dropped if that is all of it
_TINY = 1e-300


def shift_directions(histogram: Histogram) -> Floats:
    """The best functions of the cell for a small offset, and for a small factor.

    Either moves rows across each edge in proportion to the density there. That flow is smoothed by
    keeping only the waves that stand out of its noise.
    """
    masses, edges = histogram.masses, histogram.edges
    mass_around = masses[1:-2] + masses[2:-1]  # each inner edge
    density = mass_around / (edges[2:] - edges[:-2]).clip(1e-150)
    wave_steps = np.diff(histogram.waves[1:-1], axis=0)
    directions = []
    for flow in (density, density * edges[1:-1]):
        flow = flow / max(np.abs(flow).max(), _TINY)
        amplitudes = flow @ wave_steps
        # Each cell counts towards two edges, hence the 2 on the Poisson variance.
        noise = 2 * flow**2 / np.maximum(histogram.rows * mass_around, 1) @ wave_steps**2
        shrinking = np.maximum(1 - _NOISE_FACTOR * noise / np.maximum(amplitudes**2, _TINY), 0)
        kept = amplitudes * shrinking
        directions.append(histogram.waves @ kept / max(np.linalg.norm(kept), _TINY))
    return np.column_stack(directions)


def _shift_sums(scene: Scene) -> tuple[list[int], Floats]:
    """The columns that have a density, and two sums for each, side by side."""
    found = {
        column: histogram.cells @ shift_directions(histogram)
        for column, histogram in enumerate(scene.columns)
        if np.count_nonzero(histogram.masses) >= _LEAST_CELLS
    }
    columns = [column for column, sums in found.items() if sums.any()]
    return columns, np.hstack([found[column] for column in columns] or [np.empty(0)])


def shift_squares(scene: Scene, contrast: Contrast) -> dict[int, Floats]:
    """For each column that has a density, the squared pulls of an offset and of a factor."""
    columns, sums = scene.once(_shift_sums)
    squares = np.hsplit(contrast.pulls(sums) ** 2, len(columns)) if columns else []
    return dict(zip(columns, squares, strict=True))


class Shift(View):
    name = "shift"
    judges_one_column = True
    worth = 0.8  # "offset" yields to the plainer "location", unless it fits clearly better

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        scene.once(_shift_sums)  # or each thread would work them out

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for column, squares in shift_squares(self.scene, contrast).items():
            yield Look(self, root_of_largest(squares), (column,))

    def account(self, look: Look, samples: Samples) -> Account:
        (column,) = look.columns
        offset, factor = shift_directions(self.scene.columns[column]).T
        trend = shift_trend(offset, factor, samples.counts(column))
        return Account(trend.gain, trend.what, trend.signs)

    def words(self, account: Account, names: Sequence[str]) -> str:
        return change_in_words(account, names[0])
