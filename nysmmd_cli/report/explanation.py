"""Where the samples differ, for people."""

import shlex
from typing import Any

from nysmmd_cli.report.layout import grid, paragraph
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.wording import printable

_RANKED = 6


def statistic_rejects(result: Outcome) -> bool:
    """A test may also reject for the yields or the pulls alone, and then no region is the cause."""
    return result.reject and (result.residual_p_value or result.shape_p_value or 0) <= result.alpha


def caution(result: Outcome) -> str:
    text = "These describe the samples and are not p-values: regions are picked from very many."
    if statistic_rejects(result):
        return text
    cause = " for what is shown here" if result.reject else ""
    return f"{text} The test did not reject{cause}, so all this may be noise."


def explanation_blocks(result: Outcome) -> list[list[str]]:
    if result.importance is None or result.regions is None:
        return []
    shares = list(result.importance.items())
    rows = [(name, f"{share:.0%}", "#" * round(30 * share)) for name, share in shares[:_RANKED]]
    if rest := shares[_RANKED:]:
        rows.append((f"{len(rest):,} more", f"{sum(share for _, share in rest):.0%}", ""))
    ranking = ["Share of the difference", *(f"  {line}" for line in grid(rows, right=[1]))]
    regions = ["Most discrepant regions" if result.regions else "No region differs."]
    for number, region in enumerate(result.regions, 1):
        regions += paragraph(_counts(region), f"  {number}. ")
        regions.append(printable(f"     --where {shlex.quote(region['cut'])}"))
    return [ranking, regions, paragraph(caution(result))]


def _counts(region: dict[str, Any]) -> str:
    return f"Excess of {region['excess'].upper()}: {counts_in(region)} (pull {region['pull']:+.1f})"


def counts_in(region: dict[str, Any]) -> str:
    if region["count_y"] is None:
        weight, expected = region["weighted_y"], region["expected_y"]
        return f"Y has the weight of {weight:,.1f} rows where X predicts {expected:,.1f}"
    seen = f"{region['count_y']:,} rows"
    if "weighted_y" in region:
        seen += f", weighted {region['weighted_y']:,.1f},"
    return f"Y has {seen} where X's {region['count_x']:,} predict {region['expected_y']:,.1f}"
