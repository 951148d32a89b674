"""One more pass, to show where the samples differ: histograms, regions and scores."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from nysmmd_cli.config.settings import Describing
from nysmmd_cli.inputs.rows.codings import Coding
from nysmmd_cli.inputs.usable_rows import Piece
from nysmmd_cli.passes.naming.findings import region_of
from nysmmd_cli.passes.naming.pictures import columns_beside, picture_of
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.refill import apply_linear_fit, with_nominal_x
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.regions import Bounds, DiscrepantRegion, Explained
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.kernel.witness import Witness
from nysmmd_cli.stats.regions.axes import display_axis, quantile_axis
from nysmmd_cli.stats.regions.grids import Box, Grid, fill, strongest_regions
from nysmmd_cli.support.records import record
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables.scores import writing_scores

PAIRED_COLUMNS = 10  # every column is searched alone, and the top ones in pairs too
DRAWN_COLUMNS = 4
_CHUNK_ROWS = 65536
_IMPORTANCE_ROWS = 8192

Histogram = tuple[Grid, Floats]


@record
class Explanation:
    explained: Explained
    names: tuple[str, ...]  # of the columns that axes refer to
    boxes: list[Box]
    drawn: list[Histogram]
    strongest_grid: Histogram  # the strongest pair, or the one column if no pair holds it
    of_findings: list[Histogram]  # for the first findings of a scan
    unfitted: list[Floats]  # if X was fitted: `drawn` and then `of_findings`, as they were before
    codings: Mapping[str, Coding]


def explain(
    plan: Plan,
    sweep: Sweep,
    wanted: Describing,
    threads: Threads,
) -> Explanation | None:
    """Write the scores, if wanted, and describe the difference, if wanted."""
    scaling, statistic = plan.job.scaling, plan.procedure.statistic
    witness = statistic.witness(sweep.difference)
    threads.progress.stage("Explaining", plan.job.pooled.rows)
    if not (wanted.explain or wanted.plot or wanted.html):
        _count(plan, [], witness, wanted.scores, threads)
        return None

    pilot, moments, names = plan.pilot, plan.moments, plan.inputs.selection.columns
    pool = pilot.pool.values
    shares = witness.importance(points := pilot.typical(most=_IMPORTANCE_ROWS), pilot.deviations)
    order = np.argsort(-shares, kind="stable")
    axes = {
        names[i]: quantile_axis(i, pool, float(moments.low[i]), float(moments.high[i]))
        for i in scaling.kept[order].tolist()
    }
    ranked = list(axes.values())
    searched: list[Grid] = [*combinations(ranked[:PAIRED_COLUMNS], 2), *((a,) for a in ranked)]
    interest = shares
    if sweep.varied:  # the columns that a fit moved, too
        interest = shares + statistic.witness(sweep.varied.nominal).importance(
            points, pilot.deviations
        )
    shown = [ranked[place] for place in np.argsort(-interest[order], kind="stable")]
    pictured: list[Grid] = []
    if scan := sweep.scan:
        pictured = [picture_of(finding, axes, pool) for finding in scan.findings[:DRAWN_COLUMNS]]
        shown = columns_beside(scan, pictured, {names[axis.column]: axis for axis in shown})
    drawn: list[Grid] = [(display_axis(axis, pool),) for axis in shown[:DRAWN_COLUMNS]]
    grids = [*searched, *drawn, *pictured]
    histograms = _count(plan, grids, witness, wanted.scores, threads)
    unfitted = []
    if (factors := plan.procedure.nuisances.weight_factors(sweep)) is not None:
        unfitted = [histogram.copy() for histogram in histograms[len(searched) :]]
        apply_linear_fit(histograms, grids, plan, factors, threads)
    elif plan.inputs.row_fit:
        shown_grids = slice(len(searched), None)
        unfitted = with_nominal_x(histograms[shown_grids], grids[shown_grids], plan, threads)
    filled = list(zip(grids, histograms, strict=True))

    boxes = strongest_regions(searched, histograms[: len(searched)], pool)
    importance = dict(zip(axes, shares[order].tolist(), strict=True))
    # The first pair that holds the strongest region's columns is the best ranked such pair.
    columns = {axis.column for box in boxes[:1] for axis in box.grid}
    return Explanation(
        Explained(importance, tuple(_region(box, plan) for box in boxes)),
        names,
        boxes,
        filled[len(searched) :][: len(drawn)],
        next(pair for pair in filled if columns <= {axis.column for axis in pair[0]}),
        filled[len(searched) + len(drawn) :],
        unfitted,
        plan.inputs.selection.codings,
    )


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
        write = None
        if scores:
            has_elements = bool(plan.inputs.selection.lists)
            write = stack.enter_context(writing_scores(Path(scores), files, has_elements))
        for piece, histograms, values in threads.map(describe, chunks):
            for total, histogram in zip(totals, histograms, strict=True):
                total += histogram
            if write:
                write(piece.is_y, piece.sources, piece.places, values, piece.elements)
            threads.tick(len(piece.is_y))
    return totals


def _region(box: Box, plan: Plan) -> DiscrepantRegion:
    """Its cut is open at the ends of the axes, and its bounds give those ends."""
    names = [plan.inputs.selection.columns[axis.column] for axis in box.grid]
    closed: Bounds = {}
    limits: Bounds = {}
    for name, axis, (first, last) in zip(names, box.grid, box.spans, strict=True):
        low, high = closed[name] = float(axis.edges[first]), float(axis.edges[last])
        limits[name] = low if first else None, high if last < len(axis) else None
    region = replace(region_of(limits, box.tally, plan.pilot), bounds=closed)
    return DiscrepantRegion(region, dict(zip(names, box.centre, strict=True)), box.pull)
