"""Hand a lot of labellings to `regions.c`."""

import ctypes
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.native import compiled

SIDE_BY_SIDE = 32  # labellings, as in the C
_SIZES = ("height", "width", "regions", "labellings")
_INPUTS = ("counts", "shares", "spans", "inside", "factors", "weights")
_OUTPUTS = ("first", "largest", "ratios", "below", "deviances")


class _Search(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in _SIZES),
        *((name, ctypes.c_double) for name in ("share_y", "many_rows")),
        *((name, ctypes.c_void_p) for name in (*_INPUTS, *_OUTPUTS)),
    )


class Regions(NamedTuple):
    shape: tuple[int, ...]  # of a grid with one axis or two
    spans: Integers  # by region, axis and end
    inside: Floats
    factors: Floats
    weights: Floats | None


def search_regions(
    counts: Floats, shares: Floats, regions: Regions, share_y: float, many_rows: float
) -> tuple[Floats, Floats, Floats]:
    """The `first`, `largest` and `ratios` of the C, from Y's counts by cell and labelling."""
    height, width = (1, *regions.shape)[-2:]
    count, labellings = len(regions.spans), len(shares)
    spans = np.empty((count, 2, 2), np.int64)
    spans[:, 0], spans[:, -len(regions.shape) :] = (0, 1), regions.spans
    if counts.shape != (height * width, labellings) or labellings % SIDE_BY_SIDE:
        raise ValueError(f"counts of shape {counts.shape} do not fit the grid and the labellings")
    if spans.min() < 0 or spans[:, 0].max() > height or spans[:, 1].max() > width:
        raise ValueError("a region lies beyond the grid")

    def by_region(values: Floats, dtype: type) -> Floats:
        return np.ascontiguousarray(values, dtype).reshape(count)

    first, largest, ratios = (np.empty(n, np.float32) for n in (count, labellings, labellings))
    arrays = (
        np.ascontiguousarray(counts, np.float32),
        np.ascontiguousarray(shares, np.float64),
        spans,
        by_region(regions.inside, np.float64),
        by_region(regions.factors, np.float32),
        None if regions.weights is None else by_region(regions.weights, np.float32),
        *(first, largest, ratios),
        np.zeros((height + 1, width + 1, SIDE_BY_SIDE)),
        np.empty((count, SIDE_BY_SIDE), np.float32),
    )
    sizes = (height, width, count, labellings)
    search = _Search(*sizes, share_y, many_rows, *map(compiled.address, arrays))
    compiled.call(compiled.up_to_avx2("search_regions"), ctypes.byref(search))
    return first, largest, ratios
