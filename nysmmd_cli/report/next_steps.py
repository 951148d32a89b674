"""How to resolve a p-value that stands at the permutations' floor."""

import math
from typing import NamedTuple

from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.wording import printable

FIVE_SIGMA_PERMUTATIONS = 3_500_000
THREE_SIGMA_PERMUTATIONS = 999


class _Step(NamedTuple):
    permutations: int
    flags: str = ""  # that make them cheap
    remark: str = ""  # on their cost


def resolving_more(outcome: Outcome, command: str | None) -> list[str]:
    verdict, compared = outcome.verdict, outcome.compared
    if not verdict.p_value.is_bound or outcome.settings.permutations >= FIVE_SIGMA_PERMUTATIONS:
        return []
    if verdict.p_value.by_counts:  # that has no floor
        return []
    from nysmmd_cli.stats.basics.tails import sigmas

    lines, whose = [], "shapes' " if verdict.yields and verdict.yields.shapes.is_bound else ""
    units = [sample.groups or sample.rows for sample in (compared.x, compared.y)]
    for step in _steps(outcome):
        least = max(1 / (step.permutations + 1), _least_p_value(*units))
        if least >= verdict.p_value.value:
            continue
        aim = f"To resolve the {whose}p-value down to {sigmas(least):.1f}σ{step.remark}"
        flags = f"{step.flags}--permutations {step.permutations}"
        if command is None:
            lines.append(f"{aim}, run again with {flags}")
        else:
            lines += [f"{aim}:", printable(f"  {command} {flags}")]
    return lines


def _least_p_value(n_x: int, n_y: int) -> float:
    """Tiny samples can be split in few ways, and equal ones tie with their mirror image."""
    splits = math.comb(n_x + n_y, min(n_x, n_y, 20))  # more than 20 would change nothing
    return (2 if n_x == n_y else 1) / splits


def _steps(outcome: Outcome) -> list[_Step]:
    from nysmmd_cli.stats.nulls.bins import bin_size

    settings, compared, is_permuted = outcome.settings, outcome.compared, outcome.method.permute
    if settings.scan and is_permuted:
        slow = _Step(FIVE_SIGMA_PERMUTATIONS, remark=", which takes minutes or more")
        return [_Step(THREE_SIGMA_PERMUTATIONS), slow]
    if is_permuted and compared.x.groups:  # they are in bins already
        return [_Step(FIVE_SIGMA_PERMUTATIONS)]
    may_use_bins = is_permuted and settings.method != "exact"
    if may_use_bins and bin_size(compared.x.rows, compared.y.rows, FIVE_SIGMA_PERMUTATIONS):
        return [_Step(FIVE_SIGMA_PERMUTATIONS, "--permute bins ")]
    return [_Step(min(100 * (settings.permutations + 1) - 1, FIVE_SIGMA_PERMUTATIONS))]
