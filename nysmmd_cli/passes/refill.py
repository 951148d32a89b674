"""Fill X's histograms again, on the other side of a fit of its nuisances."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.inputs.usable_rows import VariedRows, varied_rows
from nysmmd_cli.passes.nuisances.row_fit import blended
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.grids import Grid, fill
from nysmmd_cli.support.threads import Threads

_CHUNK_ROWS = 65536


def apply_linear_fit(
    histograms: Sequence[Floats],
    grids: Sequence[Grid],
    plan: Plan,
    factors: Floats,
    threads: Threads,
) -> None:
    """Replace X's sums of weights by those after the fit."""
    rereads, rows = plan.inputs.rereads, plan.job.pooled.rows

    def weighted_rows() -> Iterator[tuple[Floats, Floats]]:
        for piece in plan.job.pooled.chunks(0, rows, _CHUNK_ROWS):
            weights = np.column_stack([w for w in (piece.weights, piece.varied) if w is not None])
            if not piece.is_y.all():
                yield piece.values[~piece.is_y], weights[~piece.is_y] @ factors[: weights.shape[1]]
        for inputs, factor in zip(rereads, factors[len(factors) - len(rereads) :], strict=True):
            for varied in varied_rows(inputs, 0, rows, rows) if factor else ():
                yield varied.values, factor * varied.weights

    def filled(batch: tuple[Floats, Floats]) -> list[Floats]:
        return fill(grids, batch[0], np.zeros(len(batch[1]), bool), batch[1])

    threads.progress.stage("Applying the fit")
    fitted = [np.zeros_like(histogram[1:, 0]) for histogram in histograms]
    for parts in threads.map(filled, weighted_rows()):
        for total, part in zip(fitted, parts, strict=True):
            total += part[1:, 0]
        threads.tick(0)
    for histogram, (weights, squares) in zip(histograms, fitted, strict=True):
        # In a narrow bin each variation has other rows, so their noise adds up.
        histogram[1:, 0] = weights, np.maximum(squares, histogram[2, 0])


def with_nominal_x(
    histograms: Sequence[Floats], grids: Sequence[Grid], plan: Plan, threads: Threads
) -> list[Floats]:
    """Copies in which X's rows are where they were before the fit moved them."""
    sources = tuple(source for source in plan.inputs.sources if not source.sample)
    nominal = replace(plan.inputs, sources=sources, selection=blended(plan.inputs, None))

    def filled(rows: VariedRows) -> list[Floats]:
        return fill(grids, rows.values, np.zeros(len(rows.weights), bool), rows.weights)

    threads.progress.stage("Undoing the fit")
    copies = [
        histogram * np.reshape([0, 1], (2,) + (1,) * len(grid))
        for histogram, grid in zip(histograms, grids, strict=True)
    ]
    for parts in threads.map(filled, varied_rows(nominal, 0, 1, 1)):
        for copy, part in zip(copies, parts, strict=True):
            copy += part
        threads.tick(0)
    return copies
