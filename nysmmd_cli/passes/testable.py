"""Refuse samples that pass 1 shows cannot be tested."""

import math
from collections.abc import Sequence

import numpy as np

from nysmmd_cli.checks.weight_columns import log_weight_advice
from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.stats.summaries.groups import GroupCount
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.stats.summaries.weights import WeightSums
from nysmmd_cli.support.wording import counted, listed

_LEAST_WEIGHTED_GROUPS = 50  # effective ones; their bootstrap has no exact level to fall back on


def check_usable(inputs: Inputs, survey: Survey) -> None:
    selection = inputs.selection
    for sample, summary in enumerate(survey.samples):
        if summary.count >= 2:
            continue
        if summary.dropped:
            names = selection.checked_names
            worst = [names[i] for i in np.argsort(-summary.missing)[:5] if summary.missing[i]]
            cause = (
                f"{counted(summary.dropped, 'row')} had missing values, in {listed(worst)}. "
                "Leave such columns out with -x."
            )
        elif selection.row_options:
            cause = f"Check {' and '.join(selection.row_options)}."
        else:
            cause = "Check that it is the right file."
        raise InputError(
            f"{inputs.label(sample)}: has {counted(summary.count, 'usable row')}, "
            f"and the test needs at least 2. {cause}"
        )


def weight_sums(inputs: Inputs, survey: Survey) -> tuple[WeightSums, ...]:
    """Of X and Y, or nothing if each sample's weights are all equal, which changes no shape."""
    if not inputs.is_varied and all(
        0 < own.weights.low[0] == own.weights.high[0] for own in survey.samples
    ):
        return ()
    found = tuple(WeightSums.of(summary.weights) for summary in survey.samples)
    for sample, sums in enumerate(found):
        if sums.largest and not 1e-140 < sums.largest < 1e140:
            raise InputError(
                f"{inputs.label(sample)}: its weights cannot be squared. Rescale them."
            )
        if not sums.total > 1e-9 * math.sqrt(sums.squares):  # zero, but for rounding
            raise InputError(
                f"{inputs.label(sample)}: its weights sum to {sums.total:.3g}, which is not "
                "positive, so they describe no distribution. "
                + (log_weight_advice(inputs, survey.samples) or "Check the weights and the cut.")
            )
    return found


def check_enough_groups(
    inputs: Inputs, groups: Sequence[GroupCount], is_weighted: bool, alpha: float
) -> None:
    x, y = (own.count for own in groups)
    remedy = "Group by a column with more values, such as the event and not the run."
    if not inputs.selection.group_columns:
        remedy = "With --explode each event is a group, so more events are needed."
    # Equal numbers tie with their mirror image. Half of alpha leaves the random draws some room.
    labellings = math.comb(x + y, min(x, y, 64)) // (2 if x == y else 1)
    if labellings < 2 / alpha:
        raise InputError(
            f"{inputs.label(0)} has {counted(x, 'group')} and {inputs.label(1)} has {y:,}: too few "
            f"groups for alpha = {alpha:g}, as no p-value below {1 / labellings:.2g} can be "
            f"reached, and the test needs room down to half of alpha. {remedy}"
        )
    for sample, own in enumerate(groups):
        if is_weighted and own.weights.effective_rows < _LEAST_WEIGHTED_GROUPS:
            raise InputError(
                f"{inputs.label(sample)}: has {own.weights.effective_rows:.3g} effective groups: "
                f"too few groups to hold the level with weights, which needs "
                f"{_LEAST_WEIGHTED_GROUPS}. {remedy}"
            )
