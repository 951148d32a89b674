"""What the scan found, for people."""

import math

from nysmmd_cli.report.explanation import counts_in, where_line
from nysmmd_cli.report.layout import grid, paragraph
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Distances, Finding, Region
from nysmmd_cli.result.sections import PULL_VIEW
from nysmmd_cli.support.wording import listed

_INDENT = " " * 5
_MOST_DISTANCES = 3


def p_text(p_value: PValue) -> str:
    return f"p {'≤' if p_value.is_bound else '='} {p_value.value:.3g}"


def finding_blocks(outcome: Outcome) -> list[list[str]]:
    if not (scan := outcome.description.scan):
        return []
    is_real = outcome.statistic_rejects
    shown = [each for each in outcome.findings if is_real or each.view == PULL_VIEW]
    lines = ["Findings" if shown else "The strongest finding, which may well be noise"]
    for number, finding in enumerate(shown or scan.findings[:1], 1):
        lines += _finding(number, finding)
    ranked = sorted(scan.column_p_values.items(), key=lambda item: item[1].value)
    differing = [f"{name} ({p_text(p)})" for name, p in ranked if p.value <= outcome.settings.alpha]
    columns = f"Columns that differ on their own: {listed(differing, 20) or 'none'}."
    if differing and not is_real:
        columns = (
            "Judged by their own distributions alone, these columns differ: "
            f"{listed(differing, 20)}. That is a narrower search than the test's, which also "
            "allows for every joint view that it tried. The decision stands; take them as a "
            "hint to check on new rows."
        )
    return [lines, paragraph(columns), _distances(scan.distances or {})]


def _distances(of_columns: dict[str, Distances]) -> list[str]:
    largest = sorted(of_columns.items(), key=lambda item: -item[1].ks)[:_MOST_DISTANCES]
    rows = [
        (f"  {name}", f"{d.ks:.2g} ({d.ks_noise:.2g})", f"{d.js_bits:.2g} ({d.js_bits_noise:.2g})")
        for name, d in largest
    ]
    titles = "Largest distances", "KS (95% by chance)", "JS in bits (95% by chance)"
    return grid([titles, *rows]) if rows else []


def ratio_text(region: Region) -> str:
    if region.ratio is not None and (error := region.ratio_error) is not None:
        decimals = max(1 - math.floor(math.log10(error or 1)), 0)  # two digits of the error
        return f"Y/X = {region.ratio:.{decimals}f} ± {error:.{decimals}f}"
    if region.least_ratio is not None:
        return f"Y/X > {float(f'{region.least_ratio:.2g}'):g} at 95% confidence"
    return ""


def _finding(number: int, finding: Finding) -> list[str]:
    words = finding.description
    figures = f"local z = {finding.local_z:.1f}; {p_text(finding.global_p)} for the whole search"
    lines = paragraph(words[0].upper() + words[1:], f"{number:>3}. ") + paragraph(figures, _INDENT)
    if region := finding.region:
        size = "; ".join(filter(None, [counts_in(region), ratio_text(region)]))
        lines += [*paragraph(size, _INDENT), where_line(region)]
    return lines
