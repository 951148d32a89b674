"""Count X and Y on grids of one or two columns, and list the boxes in which they differ most."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.regions.axes import Axis
from nysmmd_cli.stats.regions.finder import Candidates, Footprint, Span, is_echo
from nysmmd_cli.stats.regions.significance import ROWS, WEIGHTS, RegionTally, pulls
from nysmmd_cli.support.records import record

MAX_REGIONS = 5
_CLEAR_PULL = 5  # among millions of boxes, chance reaches about this
_LEAST_PULL = 1e-3  # less is only rounding
_PAIR_PENALTY = 16  # in squared pulls: what chance gains from a second column to search in
_WIDTHS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25)
_MOST_ROWS = 0.6  # the share in a box; a fuller one is better told as what lies outside it
_BOXES_PER_SIGN = 3  # from each grid

Grid = tuple[Axis, ...]


def fill(
    grids: Sequence[Grid], values: Floats, is_y: Flags, weights: Floats | None
) -> list[Floats]:
    """For each grid, the rows, Σw and Σw² of each sample in each cell: shape (3, 2, *bins)."""
    axes = {id(axis): axis for grid in grids for axis in grid}
    found = {key: axis.bins_of(values) for key, axis in axes.items()}
    histograms = []
    for grid in grids:
        cell, shape = is_y.astype(np.intp), (2, *map(len, grid))
        for axis in grid:
            cell = cell * len(axis) + found[id(axis)]
        sums = [np.bincount(cell, minlength=math.prod(shape))] * 3
        if weights is not None:
            sums[WEIGHTS:] = (np.bincount(cell, weights**k, math.prod(shape)) for k in (1, 2))
        histograms.append(np.array(sums, float).reshape(3, *shape))
    return histograms


def totals_of(histogram: Floats) -> Floats:
    return histogram.reshape(3, 2, -1).sum(axis=2)


@record
class Box:
    grid: Grid
    spans: tuple[Span, ...]
    tally: RegionTally
    pull: float
    centre: tuple[float, ...]

    def footprint(self, pool: Floats) -> Footprint:
        found = [axis.bins_of(pool) for axis in self.grid]
        tests = [(low <= b) & (b < high) for b, (low, high) in zip(found, self.spans, strict=True)]
        return Footprint(self.tally.gap, np.all(tests, axis=0))


def strongest_regions(
    grids: Sequence[Grid], histograms: Sequence[Floats], pool: Floats
) -> list[Box]:
    """The most discrepant boxes, less those that only echo a stronger one."""
    candidates = [box for pair in zip(grids, histograms, strict=True) for box in _best_boxes(*pair)]
    candidates.sort(key=lambda box: _PAIR_PENALTY * len(box.grid) - box.pull**2)
    boxes = candidates[:1]
    footprints = [box.footprint(pool) for box in boxes]
    for box in candidates[1:]:
        if len(boxes) < MAX_REGIONS - 1 and abs(box.pull) >= _CLEAR_PULL:
            footprint = box.footprint(pool)
            if not is_echo(footprint, box.pull, footprints, _CLEAR_PULL):
                boxes.append(box)
                footprints.append(footprint)
    if not any(box.pull > 0 for box in boxes):  # people look for Y's excess first
        boxes += [box for box in candidates if box.pull > 0][:1]
    return sorted(boxes, key=lambda box: -abs(box.pull))


def _intervals(bins: int) -> Integers:
    """Of every width at every place, and from every edge to either end."""
    spans = {(low, low + width) for width in _WIDTHS for low in range(bins - width + 1)}
    spans |= {span for edge in range(1, bins) for span in ((0, edge), (edge, bins))}
    return np.array(sorted(spans - {(0, bins)}), np.intp).reshape(-1, 2)


def _best_boxes(grid: Grid, histogram: Floats) -> Iterator[Box]:
    """Those with an excess of Y, and then those with one of X."""
    shape = tuple(map(len, grid))
    candidates = Candidates(shape, (tuple(map(_intervals, shape)),))
    totals, sums = totals_of(histogram), candidates.sums(histogram.reshape(3, 2, -1))
    rows = sums[ROWS].sum(axis=0)
    is_eligible = (rows > 0) & (rows <= _MOST_ROWS * totals[ROWS].sum())
    scores = np.where(is_eligible, pulls(sums, totals), 0)
    share_x, share_y = (histogram[WEIGHTS, own] / totals[WEIGHTS, own] for own in (0, 1))
    for sign in (1, -1):
        excess = np.maximum(sign * (share_y - share_x), 0)
        for index in candidates.peaks(sign * scores, _BOXES_PER_SIGN, _LEAST_PULL):
            spans, tally = candidates.region(index), RegionTally(sums[..., index].copy(), totals)
            yield Box(grid, spans, tally, float(scores[index]), _centre(grid, spans, excess))


def _centre(grid: Grid, spans: Sequence[Span], excess: Floats) -> tuple[float, ...]:
    """Where the excess lies on average; the middle of a one-sided box means little."""
    parts = tuple(slice(*span) for span in spans)
    middles = (axis.middles[part] for axis, part in zip(grid, parts, strict=True))
    weights = excess[parts] + 1e-300
    return tuple(
        float(np.average(values, weights=weights))
        for values in np.meshgrid(*middles, indexing="ij")
    )
