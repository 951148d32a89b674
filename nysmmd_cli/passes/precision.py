"""Compare each column at the coarser of its two precisions. The scan's cells would see the rest."""

from dataclasses import replace

import numpy as np

from nysmmd_cli.checks.precision import precision_notices
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.codings import Filled, Words
from nysmmd_cli.stats.basics.streams import Purpose, origin
from nysmmd_cli.stats.precision.rounding import mismatch_of
from nysmmd_cli.stats.summaries.extremes import KEPT, Extremes
from nysmmd_cli.stats.summaries.summary import Summary, Survey

_EXAMINED_ROWS = 4000


def with_roundings(inputs: Inputs, survey: Survey, seed: int) -> Inputs:
    x, y = (np.asfortranarray(summary.pool.values[:_EXAMINED_ROWS]) for summary in survey.samples)
    mismatches = {}
    for column, name in enumerate(inputs.selection.columns if len(x) and len(y) else ()):
        salt = int(origin(seed, Purpose.ROUNDING, column))
        coding = inputs.selection.codings.get(name)
        fill = coding.fill if isinstance(coding, Filled) else np.nan
        of_x, of_y = (own[own[:, column] != fill, column] for own in (x, y))
        if isinstance(coding, Words) or not (len(of_x) and len(of_y)):
            continue
        if found := mismatch_of(of_x, of_y, salt):
            mismatches[name] = found
    roundings = {name: own.rounding for name, own in mismatches.items() if not own.is_too_coarse}
    return replace(
        inputs,
        selection=replace(inputs.selection, roundings=roundings),
        # Moved rows leave their lattice, which says nothing of how they were stored.
        notices=(*inputs.notices, *(() if inputs.row_fit else precision_notices(mismatches))),
    )


def moves_rows(inputs: Inputs) -> bool:
    """Whether a cut or a weight reads a rounded column, so that pass 1 must be made again."""
    selection = inputs.selection
    if selection.roundings.keys() & selection.codings.keys():  # a fill must not be rounded
        return True
    formulas = (formula for sample in (0, 1) for formula in selection.recipe(sample).formulas)
    return any(name in selection.roundings for own in formulas for name in own.expression.names)


def rounded_survey(inputs: Inputs, survey: Survey) -> Survey:
    def rounded(summary: Summary, sample: int) -> Summary:
        pool, moments = summary.pool, summary.moments
        values, ends = pool.values.copy(), np.array([moments.low, moments.high])
        for column, name in enumerate(inputs.selection.columns):
            if rounding := inputs.selection.roundings.get(name):
                values[:, column] = rounding(values[:, column], pool.is_y, pool.keys)
                ends[:, column] = rounding(ends[:, column], np.full(2, sample == 1), pool.keys[:1])
        low, high = np.minimum(ends[0], values.min(0)), np.maximum(ends[1], values.max(0))
        moments = replace(moments, low=low, high=high)
        summary = replace(summary, pool=replace(pool, values=values), moments=moments)
        return replace(summary, extremes=_rounded_extremes(summary.extremes, inputs, sample))

    if not inputs.selection.roundings:
        return survey
    return replace(survey, samples=tuple(map(rounded, survey.samples, (0, 1))))


def _rounded_extremes(extremes: Extremes | None, inputs: Inputs, sample: int) -> Extremes | None:
    if extremes is None:
        return None
    ends = np.array([extremes.lowest, extremes.highest])
    is_y, keys = np.full(KEPT, sample == 1), np.zeros(KEPT, np.uint64)
    for column, name in enumerate(inputs.selection.columns):
        if rounding := inputs.selection.roundings.get(name):
            ends[:, column] = [rounding(own, is_y, keys) for own in ends[:, column]]
    return Extremes(*ends)
