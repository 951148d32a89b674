"""One more pass, to show where the samples differ: histograms, regions and scores."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from nysmmd_cli.inputs.usable_rows import Piece
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.settings import Describing
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.axes import display_axis, quantile_axis
from nysmmd_cli.stats.regions import Box, Grid, fill, strongest_regions, totals_of
from nysmmd_cli.stats.witness import Witness
from nysmmd_cli.tables.cuts import quoted_name
from nysmmd_cli.tables.scores import writing_scores
from nysmmd_cli.threads import Threads

SEARCHED_COLUMNS = 10  # the top ones, with all their pairs
DRAWN_COLUMNS = 4
_CHUNK_ROWS = 65536

Histogram = tuple[Grid, Floats]


@dataclass(frozen=True)
class Explanation:
    importance: dict[str, float]
    regions: list[dict[str, Any]]
    names: tuple[str, ...]  # of the columns that axes refer to
    boxes: list[Box]
    drawn: list[Histogram]
    strongest_grid: Histogram  # the strongest pair, or the one column if there is no other


def explain(
    plan: Plan, difference: Floats, wanted: Describing, threads: Threads
) -> Explanation | None:
    """Write the scores, if wanted, and describe the difference, if wanted."""
    scaling, witness = plan.job.scaling, plan.kind.witness(difference)
    threads.progress.stage("Explaining", plan.job.pooled.rows)
    if not (wanted.explain or wanted.plot):
        _count(plan, [], witness, wanted.scores, threads)
        return None

    pool, moments, names = plan.kind.pilot.pool.values, plan.moments, plan.inputs.selection.columns
    deviations = moments.deviation[scaling.kept] / scaling.scale
    shares = witness.importance(scaling.apply(pool[:8192]), deviations)
    order = np.argsort(-shares, kind="stable")
    top = scaling.kept[order[:SEARCHED_COLUMNS]].tolist()
    axes = [quantile_axis(i, pool, float(moments.low[i]), float(moments.high[i])) for i in top]
    searched: list[Grid] = [*combinations(axes, 2), *((axis,) for axis in axes)]
    drawn: list[Grid] = [(display_axis(axis, pool),) for axis in axes[:DRAWN_COLUMNS]]
    histograms = _count(plan, [*searched, *drawn], witness, wanted.scores, threads)

    boxes = strongest_regions(searched, histograms[: len(searched)], pool)
    totals = totals_of(histograms[0])
    # The first pair that holds the strongest region's columns is the best ranked such pair.
    columns = {axis.column for box in boxes[:1] for axis in box.grid}
    pair = next(i for i, grid in enumerate(searched) if columns <= {axis.column for axis in grid})
    return Explanation(
        {names[scaling.kept[index]]: float(shares[index]) for index in order},
        [_region(box, totals, plan) for box in boxes],
        names,
        boxes,
        list(zip(drawn, histograms[len(searched) :], strict=True)),
        (searched[pair], histograms[pair]),
    )


def _count(
    plan: Plan, grids: Sequence[Grid], witness: Witness, scores: str | None, threads: Threads
) -> list[Floats]:
    def describe(piece: Piece) -> tuple[Piece, list[Floats], Floats | None]:
        values = witness(plan.job.scaling.apply(piece.values)) if scores else None
        return piece, fill(grids, piece.values, piece.is_y, piece.weights), values

    totals: list[Floats] = [np.zeros((3, 2, *map(len, grid))) for grid in grids]
    chunks = plan.job.pooled.chunks(0, plan.job.pooled.rows, _CHUNK_ROWS)
    with ExitStack() as stack:
        files = [source.location.label for source in plan.inputs.sources]
        write = stack.enter_context(writing_scores(Path(scores), files)) if scores else None
        for piece, histograms, values in threads.map(describe, chunks):
            for total, histogram in zip(totals, histograms, strict=True):
                total += histogram
            if write:
                write(piece.is_y, piece.sources, piece.places, values)
            threads.tick(len(piece.is_y))
    return totals


def _region(box: Box, totals: Floats, plan: Plan) -> dict[str, Any]:
    names = [plan.inputs.selection.columns[axis.column] for axis in box.grid]
    bounds, terms = {}, [f"({plan.settings.where})"] if plan.settings.where else []
    for name, axis, (first, last) in zip(names, box.grid, box.spans, strict=True):
        bounds[name] = [float(axis.edges[first]), float(axis.edges[last])]
        low, high = (repr(bound).removesuffix(".0") for bound in bounds[name])
        spelled = quoted_name(name)
        if first == 0:
            terms.append(f"{spelled} < {high}")
        else:
            terms.append(
                f"{spelled} >= {low}" if last == len(axis) else f"{low} <= {spelled} < {high}"
            )
    rows, weights, _ = box.sums
    region = {
        "center": dict(zip(names, box.centre, strict=True)),
        "bounds": bounds,
        "count_x": round(rows[0]),
        "count_y": round(rows[1]),
        "expected_y": float(weights[0] / totals[1, 0] * totals[0, 1]),
        "excess": "y" if box.pull > 0 else "x",
        "pull": float(box.pull),
        "cut": " and ".join(terms),
    }
    if plan.weights:  # in units of Y's mean weight, as expected_y is
        region["weighted_y"] = float(weights[1] / totals[1, 1] * totals[0, 1])
    return region
