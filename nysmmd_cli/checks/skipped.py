"""Warn of skipped text and durations in which the samples differ."""

import shlex
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.inputs.choosing.left_out import Glance
from nysmmd_cli.inputs.rows.codings import MAX_WORDS
from nysmmd_cli.support.notices import Notice

_FALSE_ALARMS = 1e-4  # for each column
_LEAST_EXPECTED = 5  # rows in the smaller sample, for a share's error to be about normal
_QUANTILES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


def skipped_notices(glance: Glance | None) -> Iterator[Notice]:
    if glance is None or not all(glance.weights[glance.is_y == y].sum() > 0 for y in (0, 1)):
        return
    for name, cells in glance.columns.items():
        is_text = cells.dtype == object
        classes = _words(cells) if is_text else _ranges(cells)
        gaps = [(*_compared(inside, glance), what) for what, inside in classes]
        if not gaps:
            continue
        z, x, y, what = max(gaps)
        if z > -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / len(gaps)):
            message = (
                f"{name} is {'text' if is_text else 'a duration'} and is not tested, but the "
                f"samples differ in it: it is {what} in {x:.1%} of X and {y:.1%} of Y. "
                f"To test it, name it, as in -c {shlex.quote(f'*,{name}')}"
            )
            yield Notice(code="skipped_column_differs", message=message)


def _words(cells: Cells) -> Iterator[tuple[str, Cells]]:
    places: dict[str | None, int] = {}
    codes = np.array([places.setdefault(word, len(places)) for word in cells.tolist()])
    if len(places) <= MAX_WORDS:
        for word, place in places.items():
            yield "missing" if word is None else f'"{word[:60]}"', codes == place


def _ranges(seconds: Cells) -> Iterator[tuple[str, Cells]]:
    present = np.isfinite(seconds)
    yield "missing", ~present
    if present.any():
        for edge in np.unique(np.quantile(seconds[present], _QUANTILES, method="lower")):
            yield f"at most {edge:g} s", seconds <= edge


def _compared(inside: Cells, glance: Glance) -> tuple[float, float, float]:
    """The z of the gap between the shares of these rows, and their shares in X and in Y."""
    shares, inverse_rows, clustering = [], [], 0.0
    for own in (~glance.is_y, glance.is_y):
        weights = glance.weights[own] / glance.weights[own].sum()
        shares.append(float(weights @ inside[own]))
        inverse_rows.append(float(weights @ weights))
        residuals = weights * (inside[own] - shares[-1])
        if glance.stretches is None:
            clustering += float(residuals @ residuals)
        else:  # by the steps between neighbours, of which a sorted file has few
            steps = np.diff(np.bincount(glance.stretches[own], residuals))
            clustering += float(steps @ steps) / 2
    pooled = float(np.average(shares, weights=np.reciprocal(inverse_rows)))
    if min(pooled, 1 - pooled) < _LEAST_EXPECTED * max(inverse_rows):
        return 0.0, shares[0], shares[1]
    variance = max(pooled * (1 - pooled) * sum(inverse_rows), clustering)
    return abs(shares[0] - shares[1]) / variance**0.5, shares[0], shares[1]
