"""Numbers that stand for words and for missing cells, so that any test can take them."""

from dataclasses import dataclass

import numpy as np

from nysmmd_cli.columns.cells import Cells

MAX_WORDS = 200  # fewer than the scan has cells


@dataclass(frozen=True)
class Words:
    """A word's number is its place here. None is a missing cell, if that is a value."""

    words: tuple[str | None, ...]

    def __call__(self, cells: Cells) -> Cells:
        codes = {None: np.nan} | {word: float(place) for place, word in enumerate(self.words)}
        other = len(self.words)  # only a reference or a variation can have one
        return np.array([codes.get(word, other) for word in cells.tolist()], float)


@dataclass(frozen=True)
class Filled:
    """A missing cell takes a value of its own, below all that the column has."""

    fill: float
    lowest: float  # of the cells that are there

    def __call__(self, cells: Cells) -> Cells:
        return np.where(np.isfinite(cells), cells.astype(float), self.fill)


@dataclass(frozen=True)
class Undecided:
    """Drops no row, and has the cells handed over as they are, to choose a coding by."""

    def __call__(self, cells: Cells) -> Cells:
        return np.zeros(len(cells))


Coding = Words | Filled | Undecided
