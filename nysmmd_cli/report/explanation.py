"""Where the samples differ, for people."""

import shlex

from nysmmd_cli.report.layout import grid, paragraph
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.result.regions import Region
from nysmmd_cli.support.wording import printable

_RANKED = 6
_FULL_BAR = 30


def caution(outcome: Outcome) -> str:
    text = "These describe the samples and are not p-values: regions are picked from very many."
    if outcome.statistic_rejects:
        return text
    cause = " for what is shown here" if outcome.verdict.reject else ""
    return f"{text} The test did not reject{cause}, so all this may be noise."


def explanation_blocks(outcome: Outcome) -> list[list[str]]:
    if not (explained := outcome.explained):
        return []
    shares = list(explained.importance.items())
    rows = [(n, f"{share:.0%}", "#" * round(_FULL_BAR * share)) for n, share in shares[:_RANKED]]
    if rest := shares[_RANKED:]:
        rows.append((f"{len(rest):,} more", f"{sum(share for _, share in rest):.0%}", ""))
    ranking = ["Share of the difference", *(f"  {line}" for line in grid(rows, right=[1]))]
    regions = ["Most discrepant regions" if explained.regions else "No region differs."]
    for number, found in enumerate(explained.regions, 1):
        words = f"Excess of {'Y' if found.pull > 0 else 'X'}: {counts_in(found.region)}"
        regions += paragraph(f"{words} (local z = {found.pull:+.1f})", f"  {number}. ")
        regions.append(where_line(found.region))
    return [ranking, regions, paragraph(caution(outcome))]


def where_line(region: Region) -> str:
    return printable(f"     --where {shlex.quote(region.cut)}")


def counts_in(region: Region) -> str:
    expected = f"{region.expected_y:,.1f}"
    if region.count_y is None:
        return f"Y has the weight of {region.weighted_y:,.1f} rows where X predicts {expected}"
    weighted = "" if region.weighted_y is None else f", weighted {region.weighted_y:,.1f},"
    return (
        f"Y has {region.count_y:,} rows{weighted} where X's {region.count_x:,} predict {expected}"
    )
