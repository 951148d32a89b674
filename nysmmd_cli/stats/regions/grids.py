"""Find where two samples differ by counting. The witness's extremes lie too far out for that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.regions.axes import Axis

MAX_REGIONS = 5
_CLEAR_PULL = 5  # among millions of boxes, chance reaches about this
_PAIR_PENALTY = 16  # in squared pulls: what chance gains from a second column to search in
_WIDTHS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25)

Grid = tuple[Axis, ...]


def fill(
    grids: Sequence[Grid], values: Floats, is_y: Flags, weights: Floats | None
) -> list[Floats]:
    """For each grid, the rows, Σw and Σw² of each sample in each cell: shape (3, 2, *bins)."""
    bins = {id(axis): axis for grid in grids for axis in grid}
    found = {key: axis.bins_of(values) for key, axis in bins.items()}
    histograms = []
    for grid in grids:
        cell, shape = is_y.astype(np.intp), (2, *map(len, grid))
        for axis in grid:
            cell = cell * len(axis) + found[id(axis)]
        sums = [np.bincount(cell, minlength=math.prod(shape))] * 3
        if weights is not None:
            sums[1:] = (np.bincount(cell, weights**k, math.prod(shape)) for k in (1, 2))
        histograms.append(np.array(sums, float).reshape(3, *shape))
    return histograms


def totals_of(histogram: Floats) -> Floats:
    return histogram.reshape(3, 2, -1).sum(axis=2)


def pulls(sums: Floats, totals: Floats) -> Floats:
    """How many standard deviations Y's share of each cell lies above X's."""
    (_, weights, squares), shape = sums, (2,) + (1,) * (sums.ndim - 2)
    _, total_weights, total_squares = (total.reshape(shape) for total in totals)
    shares = np.clip(weights / total_weights, 0, 1)
    # Counts of this many rows would be as precise as the weights in the cell, if it has any.
    in_cell = np.abs(weights) * total_weights / np.maximum(squares, 1e-300)
    effective = total_weights**2 / total_squares
    sizes = np.where(squares > 0, in_cell, effective)
    # The emptier sample may hold only light rows there by chance.
    sizes = np.where(shares <= shares[::-1], np.minimum(sizes, effective), sizes)
    return np.sign(shares[1] - shares[0]) * np.sqrt(deviance(shares, sizes))


def deviance(shares: Floats, sizes: Floats) -> Floats:
    """Twice the binomial log-likelihood ratio of X and Y, which lie along the first axis."""
    common = (shares * sizes).sum(axis=0) / np.maximum(sizes.sum(axis=0), 1e-300)
    halves = sum(
        (sizes * own * np.log(np.maximum(own, 1e-300) / np.maximum(both, 1e-300))).sum(axis=0)
        for own, both in ((shares, common), (1 - shares, 1 - common))
    )
    return 2 * np.maximum(halves, 0)


@dataclass(frozen=True)
class Box:
    grid: Grid
    spans: tuple[tuple[int, int], ...]  # a half-open range of bins on each axis
    sums: Floats  # rows, Σw and Σw², for X and Y
    pull: float
    gap: float  # Y's share less X's
    centre: tuple[float, ...]

    def holds(self, values: Floats) -> Flags:
        found = [axis.bins_of(values) for axis in self.grid]
        tests = [(low <= b) & (b < high) for b, (low, high) in zip(found, self.spans, strict=True)]
        return np.all(tests, axis=0)


def strongest_regions(
    grids: Sequence[Grid], histograms: Sequence[Floats], pool: Floats
) -> list[Box]:
    """The most discrepant boxes, less those that only echo a stronger one."""
    candidates = [box for pair in zip(grids, histograms, strict=True) for box in _best_boxes(*pair)]
    candidates.sort(key=lambda box: _PAIR_PENALTY * len(box.grid) - box.pull**2)
    chosen: list[tuple[Box, Flags]] = []
    for box in candidates:
        if len(chosen) == MAX_REGIONS - 1:
            break
        if chosen and abs(box.pull) < _CLEAR_PULL:
            continue
        inside = box.holds(pool)
        own_share = 1 - echo_of([(other.gap, held) for other, held in chosen], inside) / box.gap
        if not chosen or (own_share > 0.5 and own_share * abs(box.pull) >= _CLEAR_PULL):
            chosen.append((box, inside))
    boxes = [box for box, _ in chosen]
    if not any(box.pull > 0 for box in boxes):  # people look for Y's excess first
        boxes += [box for box in candidates if box.pull > 0][:1]
    return sorted(boxes, key=lambda box: -abs(box.pull))


def echo_of(regions: Sequence[tuple[float, Flags]], inside: Flags) -> float:
    """The gap that other regions' gaps would make in this one, given the pool's rows in each.

    An excess in a region shows in any box that favours it, and as a deficit in the rest.
    """
    return float(
        sum(
            gap * (inside[held].mean() - inside[~held].mean())
            for gap, held in regions
            if held.any() and not held.all()
        )
    )


def _intervals(bins: int) -> Integers:
    spans = {(low, low + width) for width in _WIDTHS for low in range(bins - width + 1)}
    spans |= {span for edge in range(1, bins) for span in ((0, edge), (edge, bins))}
    return np.array(sorted(spans - {(0, bins)})).reshape(-1, 2)


def _best_boxes(grid: Grid, histogram: Floats) -> Iterator[Box]:
    """Up to three boxes with an excess of Y that do not touch, and three with one of X."""
    intervals = [_intervals(len(axis)) for axis in grid]
    totals, sums = totals_of(histogram), histogram
    for place, spans in enumerate(intervals, 2):
        running = np.insert(sums.cumsum(axis=place), 0, 0, axis=place)
        sums = running.take(spans[:, 1], axis=place) - running.take(spans[:, 0], axis=place)
    rows = sums[0].sum(axis=0)
    scores = np.where((rows > 0) & (rows <= 0.6 * totals[0].sum()), pulls(sums, totals), 0)
    gaps = histogram[1, 1] / totals[1, 1] - histogram[1, 0] / totals[1, 0]
    for sign in (1, -1):
        left = sign * scores
        for _ in range(3):
            if left.max(initial=0) < 1e-3:
                break
            index = np.unravel_index(left.argmax(), left.shape)
            box = tuple((int(s[i, 0]), int(s[i, 1])) for s, i in zip(intervals, index, strict=True))
            inside = gaps[tuple(slice(*span) for span in box)]
            own = sums.reshape(3, 2, -1)[:, :, left.argmax()].copy()
            centre = _centre(grid, box, np.maximum(sign * inside, 0))
            yield Box(grid, box, own, scores[index], inside.sum(), centre)
            pairs = zip(intervals, box, strict=True)
            left[np.ix_(*((s[:, 0] <= high) & (s[:, 1] >= low) for s, (low, high) in pairs))] = 0


def _centre(grid: Grid, spans: Sequence[tuple[int, int]], excess: Floats) -> tuple[float, ...]:
    """Where the excess lies on average; the middle of a one-sided box means little."""
    middles = np.meshgrid(
        *(a.middles[slice(*s)] for a, s in zip(grid, spans, strict=True)), indexing="ij"
    )
    return tuple(float(np.average(values, weights=excess + 1e-300)) for values in middles)
