"""Which cells of which source make up each part of a virtual dataset."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any

import h5py
import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.arrays import Box

Axes = list[Sequence[int]]  # a selection: every combination of one rising index from each axis


@record
class Mapping:
    file: str
    dataset: str
    # Selections are kept encoded: h5py looks at each of its live objects whenever a file closes.
    target: bytes
    source: bytes


def mappings_of(dataset: h5py.Dataset) -> list[Mapping]:
    return [
        Mapping(file.replace("%%", "%"), name.replace("%%", "%"), target.encode(), source.encode())
        for target, file, name, source in dataset.virtual_sources()
    ]


def selected(encoded: bytes, shape: tuple[int, ...]) -> Axes:
    """The selection, in a dataset of this shape. ValueError if it is not a grid."""
    space = h5py.h5s.decode(encoded)
    kind = space.get_select_type()
    if kind in (h5py.h5s.SEL_ALL, h5py.h5s.SEL_NONE):
        return [range(size if kind == h5py.h5s.SEL_ALL else 0) for size in shape]
    if space.is_regular_hyperslab():
        return [_regular(*axis) for axis in zip(*space.get_regular_hyperslab(), shape, strict=True)]
    blocks = space.get_select_hyper_blocklist().astype(int)
    axes: Axes = [
        sorted({index for low, high in set(map(tuple, ends)) for index in range(low, high + 1)})
        for ends in blocks.transpose(2, 0, 1).tolist()
    ]
    if size_of(axes) != space.get_select_npoints():
        raise ValueError("a virtual dataset takes an irregular region of its source")
    return axes


def _regular(start: int, stride: int, count: int, block: int, size: int) -> Sequence[int]:
    stop = size if h5py.h5s.UNLIMITED in (count, block) else start + (count - 1) * stride + block
    if count == 1 or block == stride:
        return range(start, stop)
    if block == 1:
        return range(start, stop, stride)
    return [i for first in range(start, stop, stride) for i in range(first, first + block)]


def size_of(axes: Axes) -> int:
    return math.prod(map(len, axes))


def inside(axes: Axes, box: Box) -> Box:
    """The part of the selection that lies in the box, as places in the selection."""
    return tuple(
        slice(bisect_left(axis, span.start), bisect_left(axis, span.stop))
        for axis, span in zip(axes, box, strict=True)
    )


def within(axes: Axes, box: Box) -> tuple[Any, ...]:
    """What picks the selection out of an array that holds the box."""
    pairs = list(zip(axes, (span.start for span in box), strict=True))
    slices = [slice(a[0] - at, a[-1] - at + 1, a.step) for a, at in pairs if isinstance(a, range)]
    if len(slices) == len(axes):
        return tuple(slices)
    return np.ix_(*(np.subtract(axis, first) for axis, first in pairs))


def source_cells(read: Callable[[Box], Cells], source: Axes, target: Axes, part: Box) -> Cells:
    """The source's cells for a part of the target. The two selections pair up in C order."""
    shape = [span.stop - span.start for span in part]
    long_source = [axis for axis, indices in enumerate(source) if len(indices) > 1]
    long_target = [axis for axis, indices in enumerate(target) if len(indices) > 1]
    wanted = list(source)
    if [len(source[axis]) for axis in long_source] == [len(target[axis]) for axis in long_target]:
        for own, other in zip(long_source, long_target, strict=True):
            wanted[own] = source[own][part[other]]
        cells = _read_grid(read, wanted)
        return cells.reshape(*shape, *cells.shape[len(source) :])
    # The shapes differ, so go by the run of cells that the target's rows take up.
    own, other = long_source[0], long_target[0]
    own_width, width = size_of(source[own + 1 :]), size_of(target[other + 1 :])
    first, last = part[other].start * width, part[other].stop * width
    wanted[own] = source[own][first // own_width : -(-last // own_width)]
    run = _read_grid(read, wanted).ravel()[first % own_width :][: last - first]
    rows = run.reshape(-1, *map(len, target[other + 1 :]))
    return rows[(slice(None), *part[other + 1 :])].reshape(shape)


def _read_grid(read: Callable[[Box], Cells], axes: Axes) -> Cells:
    box = tuple(
        slice(axis[0], axis[-1] + 1, axis.step if isinstance(axis, range) else 1) for axis in axes
    )
    cells = read(box)
    for number, axis in enumerate(axes):
        if not isinstance(axis, range):
            cells = cells.take(np.subtract(axis, axis[0]), number)
    return cells
