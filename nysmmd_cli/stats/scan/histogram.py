"""One histogram, and the smooth functions of its cells through which it is compared."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.basics.normal_scores import mid_ranks, normal_quantiles
from nysmmd_cli.stats.scan.cells.edges import CELLS
from nysmmd_cli.stats.scan.chi_squares import ChiSquares
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.support.lazy import lazy

_SHAPE_WAVES = (4, 16)  # cosines of the rank, for a broad and for a finer shape
_ALL_WAVES = 48  # enough to follow a shift of a sharp peak
_FINE_GROUPS = (CELLS // 4, CELLS)
_JITTER = 1e-10  # lets dependent functions through the Cholesky factorisation
_WHOLE_VARIANCE = 0.9  # a function with less was made of that jitter


class Histogram:
    """`cells` has a row for each bin. `masses` are the pooled shares, which no labelling moves."""

    def __init__(self, cells: Floats, masses: Floats, edges: Floats, rows: int) -> None:
        self.cells, self.masses, self.edges, self.rows = cells, masses, edges, rows
        self.below = np.append(0, masses.cumsum())  # the mass below each cell, and all of it
        self._ranks = mid_ranks(masses, rows)
        self.scores = normal_quantiles(self._ranks)
        turns = np.exp(1j * np.pi * self._ranks)  # whose powers give the cosines sooner
        self.waves = self.whitened(np.tile(turns, (_ALL_WAVES, 1)).cumprod(axis=0).real.T)
        location, spread = (self.whitened(self.scores[:, None] ** power) for power in (1, 2))
        shapes = [self.waves[:, :count] for count in _SHAPE_WAVES]
        self._smooth = cells @ np.hstack([location, spread, shapes[-1]])
        self._freedoms = [basis.any(axis=0).sum() for basis in (location, spread, *shapes)]

    def whitened(self, basis: Floats) -> Floats:
        """Orthonormal under the masses, in order. A function that adds nothing becomes zero."""
        basis = basis - self.masses @ basis
        gram = basis.T * self.masses @ basis
        factor = np.linalg.cholesky(gram + _JITTER * np.eye(len(gram)))
        white = basis @ np.linalg.inv(factor).T
        return white * (self.masses @ white**2 > _WHOLE_VARIANCE)

    def groups(self, count: int) -> Integers:
        """Where each of about `count` groups of equal mass begins."""
        return np.flatnonzero(np.diff((self._ranks * count).astype(int), prepend=-1))

    @lazy
    def fine_groups(self) -> list[tuple[Floats, Floats]]:
        """The cells and the masses of groups that hold any. Small counts are kept in few bytes."""
        found, running = [], self.cells.T.cumsum(axis=0, dtype=self.cells.dtype)
        for starts in map(self.groups, _FINE_GROUPS):
            masses = np.add.reduceat(self.masses, starts)
            merged = running[np.append(starts[1:], len(running)) - 1]
            merged[1:] -= merged[:-1].copy()
            merged = merged[masses > 0].T
            if merged.dtype.kind != "f":
                merged = merged.astype(np.min_scalar_type(merged.max(initial=0)))
            found.append((merged, masses[masses > 0]))
        return found

    def chi_squares(self, contrast: Contrast) -> ChiSquares:
        """For each of `SHAPES`."""
        location, spread, waves = np.split(contrast.pulls(self._smooth) ** 2, [1, 2], axis=1)
        values = [location, spread, *(waves[:, :count].sum(axis=1) for count in _SHAPE_WAVES)]
        freedoms = list(self._freedoms)
        for merged, masses in self.fine_groups:
            values.append(contrast.pearson(merged, masses))
            freedoms.append(merged.shape[1] - 1)
        return ChiSquares(np.column_stack(values), np.array(freedoms, float))
