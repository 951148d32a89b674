"""A row of X at any value of the nuisances, from its values under each variation."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.expressions.faults import Mismatch
from nysmmd_cli.expressions.integers import as_cells
from nysmmd_cli.stats.basics.hashes import GOLDEN_RATIO, KEY_RANGE, mixed
from nysmmd_cli.support.records import record


@record
class Blend:
    """By variation, how much of its change from the nominal value a row takes."""

    smooth: tuple[float, ...]  # along a parabola through down, nominal and up
    stepwise: tuple[float, ...]  # along a line to the nearer of them, for whole numbers

    def column(self, nominal: Any, varied: Mapping[int, Any], places: Cells) -> Any:
        """Of cells, or of lists element by element."""
        uniforms = mixed(places.astype(np.uint64) * GOLDEN_RATIO) / KEY_RANGE
        lists = [own for own in varied.values() if isinstance(own, Lists)]
        if not (lists or isinstance(nominal, Lists)):
            return self._cells(nominal, varied, uniforms)
        if not isinstance(nominal, Lists) or len(lists) < len(varied):
            raise Mismatch("a list and a number", None)
        for own in lists:
            if (differs := own.lengths != nominal.lengths).any():
                raise Mismatch("lists of different lengths", int(differs.argmax()))
        elements = {side: own.values for side, own in varied.items()}
        return replace(
            nominal, values=self._cells(nominal.values, elements, uniforms[nominal.owners])
        )

    def _cells(self, nominal: Cells, varied: Mapping[int, Cells], uniforms: Cells) -> Cells:
        def as_floats(cells: Cells) -> Cells:
            return np.broadcast_to(as_cells(cells).astype(np.float64), len(uniforms))

        is_float32, nominal = nominal.dtype == np.float32, as_floats(nominal)
        changes = np.array([as_floats(own) - nominal for own in varied.values()])
        changes[~np.isfinite(changes)] = 0  # a cell that one side lacks stays as it is
        blended = nominal + np.take(self.smooth, list(varied)) @ changes
        rows = np.flatnonzero(nominal == np.rint(nominal))
        if len(rows := rows[(changes[:, rows] == np.rint(changes[:, rows])).all(axis=0)]):
            # No event has 2.3 jets. So that share of such rows takes the step, and the rest do not.
            steps = np.floor(
                np.take(self.stepwise, list(varied)) @ changes[:, rows] + uniforms[rows]
            )
            blended[rows] = nominal[rows] + steps
        return blended.astype(np.float32) if is_float32 else blended
