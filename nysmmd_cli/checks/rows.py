"""Warn of rows that were left out, or perhaps not chosen as the user meant."""

import math
import shlex
from collections.abc import Iterator
from typing import Any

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
_BY_CHANCE = 0.005  # how often equal shares of missing cells may be warned of, in all columns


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


def _chance_of_counts(x: int, y: int, totals: list[int]) -> float:
    """Fisher's exact test: twice the hypergeometric tail in which the counts lie."""
    from scipy.special import gammaln, logsumexp

    (rows_x, rows_y), both = totals, x + y
    if x * rows_y < y * rows_x:
        x, rows_x, rows_y = y, rows_y, rows_x

    def log_choices(n: int, k: Any) -> Any:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    last = min(both, rows_x, x + 10 * math.isqrt(both) + 10)  # later terms are negligible
    counts = np.arange(x, last + 1)
    ways = logsumexp(log_choices(rows_x, counts) + log_choices(rows_y, both - counts))
    return min(1.0, 2 * math.exp(ways - log_choices(rows_x + rows_y, both)))


def _uneven_columns(inputs: Inputs, x: Summary, y: Summary, totals: list[int]) -> list[int]:
    """Those whose shares of missing cells differ, which the rates of dropped rows can hide."""
    counts = {
        i: (int(x.missing[i]), int(y.missing[i]))
        for i in np.flatnonzero(x.missing + y.missing).tolist()
    }
    if inputs.selection.is_grouped:  # a group's cells go missing together, so chance does more
        return [
            i
            for i, (a, b) in counts.items()
            if _clearly_differ([a / totals[0], b / totals[1]], totals)
        ]
    chances = {pair: _chance_of_counts(*pair, totals) for pair in set(counts.values())}
    return [i for i, pair in counts.items() if chances[pair] * len(chances) < _BY_CHANCE]


def _dropped_rows(inputs: Inputs, x: Summary, y: Summary) -> Iterator[Notice]:
    totals = [summary.count + summary.dropped for summary in (x, y)]
    rates = [x.dropped / totals[0], y.dropped / totals[1]]
    uneven_columns = _uneven_columns(inputs, x, y, totals)
    are_many = max(rates) >= _MANY_DROPPED
    is_uneven = bool(uneven_columns) or _clearly_differ(rates, totals)
    if not (are_many or is_uneven):
        return
    names = inputs.selection.checked_names
    shares = np.array([x.missing / totals[0], y.missing / totals[1]])
    blame = np.ptp(shares, axis=0) if is_uneven else shares.sum(axis=0)
    order = [index for index in np.argsort(-blame, kind="stable") if shares[:, index].any()]
    order.sort(key=lambda index: index not in uneven_columns)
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
        if uneven_columns:
            each = [
                f"{names[i]} ({shares[0, i] * 100:.3g}% in X, {shares[1, i] * 100:.3g}% in Y)"
                for i in order[: len(uneven_columns)]
            ]
            uneven = (
                f"The shares of missing cells clearly differ in {listed(each, 8)}, which can make "
                "or hide a difference."
            )
        sentences = (uneven, remedy) if are_many else (facts, uneven, remedy)
        yield Notice(code="uneven_dropped", message=" ".join(sentences))
