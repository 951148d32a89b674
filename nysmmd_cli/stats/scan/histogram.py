"""One histogram, and the shapes and regions in which it is searched."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.normal_scores import mid_ranks, normal_quantiles
from nysmmd_cli.stats.scan.contrast import Contrast
from nysmmd_cli.stats.scan.edges import CELLS
from nysmmd_cli.support.lazy import lazy

SHAPES = ("location", "spread", "shape", "shape", "fine structure", "fine structure")
_WAVES = (4, 16, 48)  # cosines of the rank: two for shapes, and one to follow a shift
_WINDOW_CELLS = 128
_WIDTHS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_TAIL = 0.01


class Histogram:
    """`masses` are the pooled shares of the cells, which no labelling changes."""

    def __init__(self, cells: Floats, masses: Floats, edges: Floats, rows: int) -> None:
        self.cells, self.masses, self.edges, self._rows = cells, masses, edges, rows
        self._ranks = mid_ranks(masses, rows)
        self._below = np.append(0, masses.cumsum())
        self.scores = normal_quantiles(self._ranks)
        scores = self.scores[:, None]
        self._waves = self._whitened(
            np.cos(np.pi * np.outer(self._ranks, np.arange(_WAVES[-1]) + 1))
        )
        moments = [self._whitened(scores), self._whitened(scores**2)]
        self._smooth = cells @ np.hstack([*moments, self._waves[:, : _WAVES[1]]])
        self._freedoms = [basis.any(axis=0).sum() for basis in moments]
        self._freedoms += [self._waves[:, :count].any(axis=0).sum() for count in _WAVES[:2]]

    def _whitened(self, basis: Floats) -> Floats:
        """Orthonormal under the masses, in order. A function that adds nothing becomes zero."""
        basis = basis - self.masses @ basis
        gram = basis.T * self.masses @ basis
        factor = np.linalg.cholesky(gram + 1e-10 * np.eye(len(gram)))
        white = np.linalg.solve(factor, basis.T).T
        return white * (self.masses @ white**2 > 0.9)

    def groups(self, count: int) -> Integers:
        """Where each of about `count` groups of equal mass begins."""
        return np.flatnonzero(np.diff((self._ranks * count).astype(int), prepend=-1))

    def chi_squares(self, contrast: Contrast) -> tuple[Floats, Floats, Floats]:
        """For each of `SHAPES`, χ² and its freedom; and the first labelling's smooth pulls."""
        pulls = contrast.pulls(self._smooth)
        squares = pulls**2
        found = [*squares.T[:2], *(squares[:, 2 : 2 + count].sum(axis=1) for count in _WAVES[:2])]
        freedoms = list(self._freedoms)
        for starts in map(self.groups, (CELLS // 4, CELLS)):
            masses = np.add.reduceat(self.masses, starts)
            merged = np.add.reduceat(self.cells, starts, axis=1)[:, masses > 0]
            found.append((contrast.pulls(merged, masses[masses > 0]) ** 2).sum(axis=1))
            freedoms.append(merged.shape[1] - 1)
        return np.column_stack(found), np.array(freedoms, float), pulls[0]

    @lazy
    def shift_directions(self) -> Floats:
        """The best functions of the cell for a small offset, and for a small factor.

        Either moves rows across each edge in proportion to the density there, so sharp peaks and
        thresholds count most. That flow is smoothed by keeping only the waves that stand out of
        its noise.
        """
        if np.count_nonzero(self.masses) < CELLS // 4:
            return np.empty((len(self.masses), 0))
        around = self.masses[1:-2] + self.masses[2:-1]
        density = around / (self.edges[2:] - self.edges[:-2]).clip(1e-150)
        steps = np.diff(self._waves[1:-1], axis=0)
        directions = []
        for flow in (density, density * self.edges[1:-1]):
            flow = flow / max(np.abs(flow).max(), 1e-300)
            amplitudes = flow @ steps
            noise = 2 * flow**2 / np.maximum(self._rows * around, 1) @ steps**2
            kept = amplitudes * np.maximum(1 - 3 * noise / np.maximum(amplitudes**2, 1e-300), 0)
            directions.append(self._waves @ kept / max(np.linalg.norm(kept), 1e-300))
        return np.column_stack(directions)

    def windows(self) -> tuple[Integers, Floats]:
        """Half-open ranges of cells, narrower towards the tails, and how much each counts.

        Every width counts alike. Half of that is spread evenly over the rows and half over their
        log-odds, since bumps are sought along falling spectra too.
        """
        in_tails = np.minimum(self._below, 1 - self._below) < 4 / _WINDOW_CELLS
        marks = np.union1d(self.groups(_WINDOW_CELLS), np.flatnonzero(in_tails))
        marks = marks[np.diff(self._below[marks], prepend=-1) > 0]
        spans, weights = [np.empty((0, 2), np.intp)], [np.empty(0)]
        for width in _WIDTHS:
            own = np.column_stack([marks[:-width], marks[width:]])[:: max(width // 4, 1)]
            if len(own := own[np.diff(self._below[own])[:, 0] <= 0.5 + 1e-9]):
                middles = self._below[own].mean(axis=1).clip(1e-4, 1 - 1e-4)
                spans.append(own)
                weights.append(_spacing(middles) + _spacing(np.log(middles / (1 - middles))))
        return np.concatenate(spans), np.concatenate(weights)

    def tails(self) -> Integers:
        inner, end = np.arange(1, len(self.masses)), len(self.masses)
        lower = [(0, edge) for edge in inner[self._below[inner] <= _TAIL]]
        upper = [(edge, end) for edge in inner[self._below[inner] >= 1 - _TAIL]]
        return np.array([*lower, *upper[::-1]], np.intp).reshape(-1, 2)


def _spacing(places: Floats) -> Floats:
    steps = np.maximum(np.gradient(places) if len(places) > 1 else places * 0, 1e-9)
    return steps / steps.sum()


def span_sums(spans: Integers, cells: Floats) -> Floats:
    below = np.zeros((*cells.shape[:-1], cells.shape[-1] + 1), cells.dtype)
    np.cumsum(cells, axis=-1, out=below[..., 1:])
    return below.take(spans[:, 1], axis=-1) - below.take(spans[:, 0], axis=-1)
