"""Warn of rows that were left out, or perhaps not chosen as the user meant."""

import math
import shlex
from collections.abc import Iterator

import numpy as np

from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.stats.summaries.summary import Summary, Survey
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import counted, listed

_MANY_DROPPED = 0.05
# Two rates of dropped rows clearly differ if their gap passes all three of these.
_UNEVEN_SIGMAS = 4
_UNEVEN_GAP = 0.001
_UNEVEN_SHARE = 0.1  # of the larger rate


def row_notices(inputs: Inputs, survey: Survey) -> Iterator[Notice]:
    yield from _dropped_rows(inputs, *survey.samples)
    for code, message in survey.doubts:
        yield Notice(code=code, message=message)
    if survey.unlabelled:
        message = (
            f"{counted(survey.unlabelled, 'row')} with no value in "
            f"{inputs.selection.split_column} went into neither sample."
        )
        yield Notice(code="unlabelled_rows", message=message)


def _clearly_differ(rates: list[float], totals: list[int]) -> bool:
    pooled = float(np.average(rates, weights=totals))
    binomial_error = math.sqrt(pooled * (1 - pooled) * (1 / totals[0] + 1 / totals[1]))
    gap = abs(rates[0] - rates[1])
    return gap > max(_UNEVEN_SIGMAS * binomial_error, _UNEVEN_GAP, _UNEVEN_SHARE * max(rates))


def _dropped_rows(inputs: Inputs, x: Summary, y: Summary) -> Iterator[Notice]:
    totals = [summary.count + summary.dropped for summary in (x, y)]
    rates = [x.dropped / totals[0], y.dropped / totals[1]]
    are_many, is_uneven = max(rates) >= _MANY_DROPPED, _clearly_differ(rates, totals)
    if not (are_many or is_uneven):
        return
    names = inputs.selection.checked_names
    shares = np.array([x.missing / totals[0], y.missing / totals[1]])
    blame = np.ptp(shares, axis=0) if is_uneven else shares.sum(axis=0)
    order = [index for index in np.argsort(-blame, kind="stable") if shares[:, index].any()]
    worst = [f"{names[i]} ({x.missing[i]:,} and {y.missing[i]:,} rows)" for i in order]
    facts = (
        f"{rates[0]:.1%} of X's rows and {rates[1]:.1%} of Y's were dropped for missing values, "
        f"in {listed(worst, 8)}."
    )
    remedy = "Check the weights."
    if order[0] < len(inputs.selection.columns):
        remedy = (
            f"To keep those rows, leave such columns out, as in -x {shlex.quote(names[order[0]])}"
        )
    if are_many:
        yield Notice(code="many_dropped", message=facts if is_uneven else f"{facts} {remedy}")
    if is_uneven:
        uneven = "The rates of dropped rows clearly differ, which can make or hide a difference."
        sentences = (uneven, remedy) if are_many else (facts, uneven, remedy)
        yield Notice(code="uneven_dropped", message=" ".join(sentences))
