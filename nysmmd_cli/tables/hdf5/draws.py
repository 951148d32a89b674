"""ArviZ's groups, whose variables have an axis of chains and one of draws. A row is one draw."""

from collections.abc import Mapping

import h5py
import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.arrays import Box
from nysmmd_cli.tables.hdf5.stored import Stored

CHAIN, DRAW = "chain", "draw"


@record
class Draws:
    chains: int
    length: int  # of each chain
    axes: dict[str, tuple[str, ...]]  # the leading ones of each dataset, by its name

    def read(self, name: str, stored: Stored, rows: slice, box: Box) -> Cells:
        """Chain follows chain, so that neighbouring rows are neighbouring steps."""
        parts, axes = [], self.axes[name]
        for chain in range(rows.start // self.length, -(-rows.stop // self.length)):
            first = chain * self.length
            start, stop = max(rows.start - first, 0), min(rows.stop - first, self.length)
            spans = {CHAIN: slice(chain, chain + 1), DRAW: slice(start, stop)}
            block = stored.read((*(spans[axis] for axis in axes), *box))
            block = block.reshape(-1, *block.shape[len(axes) :])
            parts.append(block if DRAW in axes else block.repeat(stop - start))
        return np.concatenate(parts)


def draws_of(group: h5py.Group, shapes: Mapping[str, tuple[int, ...]]) -> Draws | None:
    if any(len(shapes.get(axis, ())) != 1 for axis in (CHAIN, DRAW)):
        return None
    sizes = {axis: shapes[axis][0] for axis in (CHAIN, DRAW)}
    axes = {
        name: leading
        for name, shape in shapes.items()
        if len(shape) > 1
        and set(leading := _leading_axes(group[name])) == {CHAIN, DRAW}
        and shape[:2] == tuple(sizes[axis] for axis in leading)
    }
    if not axes:
        return None
    return Draws(sizes[CHAIN], sizes[DRAW], {CHAIN: (CHAIN,), DRAW: (DRAW,)} | axes)


def _leading_axes(dataset: h5py.Dataset) -> tuple[str, ...]:
    scales = (dataset.dims[axis] for axis in (0, 1))
    return tuple(scale[0].name.rpartition("/")[2] if len(scale) else "" for scale in scales)
