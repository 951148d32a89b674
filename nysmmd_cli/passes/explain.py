"""One more pass, to show where the samples differ: histograms, regions and scores."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from nysmmd_cli.config.settings import Describing
from nysmmd_cli.inputs.usable_rows import Piece, varied_rows
from nysmmd_cli.passes.findings import condition, region_counts, within
from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.kernel.witness import Witness
from nysmmd_cli.stats.regions.axes import Axis, display_axis, quantile_axis
from nysmmd_cli.stats.regions.grids import Box, Grid, fill, strongest_regions, totals_of
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables.scores import writing_scores

PAIRED_COLUMNS = 10  # every column is searched alone, and the top ones in pairs too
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
    strongest_grid: Histogram  # the strongest pair, or the one column if no pair holds it
    of_findings: list[Histogram]  # for the first findings of a scan
    unfitted: list[Floats]  # if X was fitted: the drawn histograms as they were before


def explain(
    plan: Plan,
    sweep: Sweep,
    findings: Sequence[dict[str, Any]],
    wanted: Describing,
    threads: Threads,
) -> Explanation | None:
    """Write the scores, if wanted, and describe the difference, if wanted."""
    scaling, witness = plan.job.scaling, plan.kind.witness(sweep.difference)
    threads.progress.stage("Explaining", plan.job.pooled.rows)
    if not (wanted.explain or wanted.plot):
        _count(plan, [], witness, wanted.scores, threads)
        return None

    pilot, moments, names = plan.kind.pilot, plan.moments, plan.inputs.selection.columns
    pool = pilot.pool.values
    shares = witness.importance(points := pilot.typical()[:8192], pilot.deviations)
    order = np.argsort(-shares, kind="stable")
    axes = {
        names[i]: quantile_axis(i, pool, float(moments.low[i]), float(moments.high[i]))
        for i in scaling.kept[order].tolist()
    }
    ranked = list(axes.values())
    searched: list[Grid] = [*combinations(ranked[:PAIRED_COLUMNS], 2), *((a,) for a in ranked)]
    interest = shares
    if (nominal := sweep.details.get("nominal")) is not None:  # the columns that a fit moved, too
        interest = shares + plan.kind.witness(nominal).importance(points, pilot.deviations)
    shown = np.argsort(-interest[order], kind="stable")[:DRAWN_COLUMNS]
    drawn: list[Grid] = [(display_axis(ranked[place], pool),) for place in shown]
    pictured = [_picture_of(finding, axes, pool) for finding in findings[:DRAWN_COLUMNS]]
    grids = [*searched, *drawn, *pictured]
    histograms = _count(plan, grids, witness, wanted.scores, threads)
    unfitted = []
    if (factors := plan.kind.morph(sweep)) is not None:
        unfitted = [histogram.copy() for histogram in histograms[len(searched) :][: len(drawn)]]
        _morph(histograms, grids, plan, factors, threads)
    filled = list(zip(grids, histograms, strict=True))

    boxes = strongest_regions(searched, histograms[: len(searched)], pool)
    totals = totals_of(histograms[0])
    # The first pair that holds the strongest region's columns is the best ranked such pair.
    columns = {axis.column for box in boxes[:1] for axis in box.grid}
    return Explanation(
        dict(zip(axes, shares[order].tolist(), strict=True)),
        [_region(box, totals, plan) for box in boxes],
        names,
        boxes,
        filled[len(searched) :][: len(drawn)],
        next(pair for pair in filled if columns <= {axis.column for axis in pair[0]}),
        filled[len(searched) + len(drawn) :],
        unfitted,
    )


def _picture_of(finding: dict[str, Any], axes: dict[str, Axis], pool: Floats) -> Grid:
    own = [axes[name] for name in finding["columns"][:2]]
    if len(own) == 2 and finding["view"] not in ("all columns", "all shifts"):
        return tuple(own)
    bounds = finding.get("bounds", {}).get(finding["columns"][0], ())
    return (display_axis(own[0], pool, [bound for bound in bounds if bound is not None]),)


def _count(
    plan: Plan, grids: Sequence[Grid], witness: Witness, scores: str | None, threads: Threads
) -> list[Floats]:
    def describe(piece: Piece) -> tuple[Piece, list[Floats], Floats | None]:
        values = witness(plan.job.scaling.apply(piece.values)) if scores else None
        weights = piece.weights if plan.weights else None
        return piece, fill(grids, piece.values, piece.is_y, weights), values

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


def _morph(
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


def _region(box: Box, totals: Floats, plan: Plan) -> dict[str, Any]:
    names = [plan.inputs.selection.columns[axis.column] for axis in box.grid]
    bounds, limits = {}, {}
    for name, axis, span in zip(names, box.grid, box.spans, strict=True):
        bounds[name] = axis.edges[list(span)].tolist()
        limits[name] = [float(axis.edges[end]) if 0 < end < len(axis) else None for end in span]
    return {
        "center": dict(zip(names, box.centre, strict=True)),
        "bounds": bounds,
        **region_counts(box.sums, totals, bool(plan.weights)),
        "excess": "y" if box.pull > 0 else "x",
        "pull": float(box.pull),
        "cut": within(plan.settings.where, condition(limits)),
    }
