"""Warn of rows that are copies of others, which make samples look more different than they are."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.stats.basics.arrays import Floats, Integers, columns_in_turn
from nysmmd_cli.stats.basics.hashes import GOLDEN_RATIO
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.notices import Notice

_LEAST_GROUPS = 3  # of equal rows; one or two are a default value, such as a row of zeros
_LEAST_SHARE = 0.01  # of the rows that are copies; fewer hardly move the level
_BEYOND_CHANCE = 4  # times the groups that a discrete table would have anyway
_LEAST_DISTINCT = 20  # rows; a table with fewer is plainly discrete
_INDEPENDENT_COLUMNS = 3  # how many are taken to tie independently
_GLANCED_COLUMNS = 8  # which mostly tell all rows apart already


def duplicate_notices(inputs: Inputs, survey: Survey) -> Iterator[Notice]:
    glances = [
        _fingerprints(summary.pool.values[:, :_GLANCED_COLUMNS]) for summary in survey.samples
    ]
    if all(np.diff(np.sort(own)).all() for own in glances):
        return
    prints = [_fingerprints(summary.pool.values) for summary in survey.samples]
    for sample, summary in enumerate(survey.samples):
        own, other = prints[sample], prints[1 - sample]
        distinct, first, copies = np.unique(own, return_index=True, return_counts=True)
        groups = int(np.count_nonzero(copies > 1))
        surplus = (len(own) - len(distinct)) / len(own)
        # The pool holds both rows of a pair only with the square of its share of the rows.
        share = min(surplus * summary.count / len(own), 1 - 1 / copies.max())
        if groups < _LEAST_GROUPS or len(distinct) < _LEAST_DISTINCT or share < _LEAST_SHARE:
            continue
        by_chance = _groups_by_chance(own, other, summary.pool.values[first])
        if groups > _BEYOND_CHANCE * by_chance:
            message = (
                f"{inputs.label(sample)}: about {share:.0%} of its rows are copies of others, as "
                "oversampling or a file given twice leaves them. The rows are then not "
                "independent, and the p-value can be far too small. Keep one of each, with a "
                "weight if the copies are meant."
            )
            yield Notice(code="duplicate_rows", message=message)


def _groups_by_chance(own: Integers, other: Integers, distinct_rows: Floats) -> float:
    """What is only discrete also recurs in the other sample, or lies on a grid.

    `own` and `other` are the fingerprints of the two pools.
    """
    met_again = np.isin(other, own).mean() * len(own) / 2
    chances = sorted(_chance_of_a_tie(column) for column in distinct_rows.T)
    # Columns may be correlated, so few count, unless the other sample shows that ties are rare.
    ties_are_rare = not met_again and len(np.unique(other)) == len(other) >= len(own) / 4
    if not ties_are_rare:
        chances = chances[:_INDEPENDENT_COLUMNS]
    pairs = len(distinct_rows) ** 2 / 2
    return float(max(met_again, pairs * np.prod(chances)))


def _fingerprints(values: Floats) -> Integers:
    """A hash of each row."""
    prints = np.zeros(len(values), np.uint64)
    for column in columns_in_turn(values):
        bits = (column + 0.0).view(np.uint64)  # adding zero turns -0.0 into 0.0
        prints = (prints ^ bits) * GOLDEN_RATIO
        prints ^= prints >> np.uint64(29)
    return prints


def _chance_of_a_tie(column: Floats) -> float:
    """On a grid, two rows are as likely to be equal as to be neighbours."""
    values, copies = np.unique(column, return_counts=True)
    neighbours = 0
    # The step of rounding changes with the exponent, in base ten or in base two.
    sizes = np.abs(values) + 1e-300
    exponents = np.floor(np.log10(sizes)) + np.floor(np.log2(sizes))
    ends = np.flatnonzero(np.diff(exponents)) + 1
    for part, own in zip(np.split(values, ends), np.split(copies, ends), strict=True):
        if len(gaps := np.diff(part)):
            one_step_apart = gaps < 1.5 * gaps.min()
            # Less one, since some pair is the closest even with no grid.
            neighbours += (own[1:] * own[:-1])[one_step_apart].sum() - 1
    equal_pairs = int(copies @ (copies - 1))
    return float(max(equal_pairs, neighbours) / len(column) ** 2)
