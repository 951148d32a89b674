"""Keep every Nth step of each walker. Only a row's place decides, so any range can be read."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.inputs.rows.recipe import Recipe
from nysmmd_cli.inputs.rows.source import Frame, Sentinels, Source, read_frames
from nysmmd_cli.support.records import record


@record
class Thinning:
    """Of one sample."""

    step: int
    walkers: int  # that take turns, row by row
    by_weight: bool  # a row stands for as many steps as its weight says
    time: float  # of the slowest column, in steps
    slowest: str | None


def stored_weights(source: Source, recipe: Recipe, frame: Frame) -> Cells:
    """Without the file's factor, and 0 where missing."""
    if recipe.weight:
        weights = frame.numbers(recipe.weight)
    elif source.weights is None:
        weights = np.ones(frame.rows)
    else:
        weights = source.weights[frame.start : frame.start + frame.rows]
    return np.where(np.isfinite(weights), weights, 0)


def read_weights(
    source: Source, recipe: Recipe, sentinels: Sentinels, start: int, stop: int
) -> Iterator[Cells]:
    formulas = [recipe.weight] if recipe.weight else []
    for frame in read_frames(source, recipe, sentinels, [], formulas, start, stop):
        yield stored_weights(source, recipe, frame)


class Thinner:
    """For the frames of one file, in order from the row `start`."""

    def __init__(self, source: Source, recipe: Recipe, sentinels: Sentinels, start: int) -> None:
        self._source, self._recipe, self._steps = source, recipe, 0
        if marks := source.steps_before:
            row, self._steps = marks[bisect_right(marks, start, key=lambda mark: mark[0]) - 1]
            between = read_weights(source, recipe, sentinels, row, start) if row < start else ()
            self._steps += sum(int(weights.sum()) for weights in between)

    def spans(self, frame: Frame) -> tuple[Cells, Cells] | None:
        """Each row's half-open range of steps, if weights count them."""
        if not self._source.steps_before:
            return None
        counts = stored_weights(self._source, self._recipe, frame).astype(np.int64)
        ends = self._steps + np.cumsum(counts)
        self._steps += int(counts.sum())
        return ends - counts, ends


def thinned(
    thinnings: tuple[Thinning, ...],
    frame: Frame,
    spans: tuple[Cells, Cells] | None,
    is_y: Cells,
    weights: Cells | None,
    factor: float,
) -> tuple[Cells, Cells | None]:
    """Which rows stay, and their weights from now on."""
    x, y = thinnings
    step = np.where(is_y, y.step, x.step)
    if spans is None or weights is None:
        places = np.arange(frame.start, frame.start + frame.rows)
        return places // np.where(is_y, y.walkers, x.walkers) % step == 0, weights
    first, end = spans
    hits = (end - 1) // step - (first - 1) // step
    is_missing = ~np.isfinite(weights)  # such a row stays, to be counted as missing
    return (hits > 0) | is_missing, np.where(is_missing, weights, hits * factor)
