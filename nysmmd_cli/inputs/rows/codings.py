"""Numbers that stand for words and for missing cells, so that any test can take them."""

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.support.records import record

MAX_WORDS = 200  # fewer than the scan has cells


@record
class Words:
    """A word's number is its place here. None is a missing cell, if that is a value."""

    words: tuple[str | None, ...]

    def __call__(self, cells: Cells) -> Cells:
        codes = {None: np.nan} | {word: float(place) for place, word in enumerate(self.words)}
        other = len(self.words)  # only a reference or a variation can have one
        return np.array([codes.get(word, other) for word in cells.tolist()], float)


@record
class Filled:
    """A missing cell takes a value of its own, below all that the column has."""

    fill: float
    lowest: float  # of the cells that are there

    def __call__(self, cells: Cells) -> Cells:
        return np.where(np.isfinite(cells), cells.astype(float), self.fill)


@record
class Undecided:
    """Drops no row, and has the cells handed over as they are, to choose a coding by."""

    def __call__(self, cells: Cells) -> Cells:
        return np.zeros(len(cells))


Coding = Words | Filled | Undecided
