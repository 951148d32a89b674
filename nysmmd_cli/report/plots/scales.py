"""Where an axis puts a column's values, and its ticks, which are always in the column's units."""

import math
from typing import Any

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats
from nysmmd_cli.stats.regions.axes import Axis

Limits = tuple[float | None, float | None]

_MOST_TICKS = 8
_FAR_WIDTH = 4  # of a far bin as drawn, in even bins
_LONGEST_LEVEL_LABEL = 5


def drawn_edges(axis: Axis) -> Floats:
    """For a histogram. Each discrete value has unit width, and far bins are squeezed."""
    if axis.is_discrete:
        return np.arange(len(axis) + 1.0)
    is_far, widths = _far_bins(axis), np.diff(axis.edges)
    if not is_far.any():
        return axis.edges
    places = np.append(0, np.cumsum(np.where(is_far, _FAR_WIDTH * np.median(widths), widths)))
    first_even = np.argmin(is_far)
    return places - places[first_even] + axis.edges[first_even]


def map_edges(axis: Axis) -> Floats:
    """Uneven bins each get the same room, so that heavy tails do not squeeze the bulk."""
    return axis.edges if _is_even(axis) else np.arange(len(axis) + 1.0)


def _is_even(axis: Axis) -> bool:
    widths = np.diff(axis.edges)
    return not axis.is_discrete and bool(np.allclose(widths, widths[0], atol=0))


def _far_bins(axis: Axis) -> Flags:
    widths = np.diff(axis.edges)
    return widths > _FAR_WIDTH * np.median(widths)


def extent(axis: Axis, limits: Limits, places: Floats) -> Floats:
    """Of a region, on an axis whose edges are drawn at `places`."""
    low, high = limits
    ends = [axis.edges[0] if low is None else low, axis.edges[-1] if high is None else high]
    ends = [min(ends[0], axis.edges[-2]), max(ends[1], axis.edges[1])]  # end bins hold the overflow
    return np.interp(ends, axis.edges, places)


def label_histogram(side: Any, axis: Axis, label: str) -> None:
    from matplotlib.ticker import MaxNLocator

    if axis.is_discrete:
        _label_cells(side, axis, label)
        return
    side.set_label_text(label)
    side.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    if not (is_far := _far_bins(axis)).any():
        return
    even = np.flatnonzero(~is_far)
    low, high = axis.edges[even[0]], axis.edges[even[-1] + 1]
    values = [value for value in MaxNLocator(4).tick_values(low, high) if low <= value <= high]
    values += [edge for edge in axis.edges if not low <= edge <= high]
    places = np.interp(values, axis.edges, drawn_edges(axis))
    side.set_ticks(places, [f"{value:.6g}" for value in values], rotation=40)
    side.set_label_text(f"{label}\n(far cells are not to scale)")


def label_map(side: Any, axis: Axis, label: str) -> None:
    (label_histogram if _is_even(axis) else _label_cells)(side, axis, label)


def _label_cells(side: Any, axis: Axis, label: str) -> None:
    """For an axis that gives each bin the same room."""
    if axis.is_discrete:
        places = np.arange(0, len(axis), math.ceil(len(axis) / _MOST_TICKS))
        texts = [f"{value:.4g}" for value in axis.middles[places]]
        side.set_ticks(places + 0.5, texts)
        steps = np.diff(axis.middles)
        note = "" if np.allclose(steps, steps[:1], atol=0) else "(a cell per value, not to scale)"
    else:
        places = np.unique(np.linspace(1, len(axis) - 1, 6).round().astype(int))
        texts = [f"{value:.12g}" for value in axis.edges[places]]
        side.set_ticks(places, texts)
        note = "(quantile scale, not linear)"
    side.set_label_text(f"{label}\n{note}".rstrip())
    if side.axis_name == "x" and max(map(len, texts)) > _LONGEST_LEVEL_LABEL:
        side.set_tick_params(labelrotation=30)
