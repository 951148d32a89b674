"""What the scan found, for people."""

from nysmmd_cli.report.explanation import counts_in, where_line
from nysmmd_cli.report.layout import paragraph
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Finding
from nysmmd_cli.support.wording import listed

_INDENT = " " * 5


def p_text(p_value: PValue) -> str:
    return f"p {'≤' if p_value.is_bound else '='} {p_value.value:.3g}"


def finding_blocks(outcome: Outcome) -> list[list[str]]:
    if not (scan := outcome.description.scan):
        return []
    is_real = outcome.statistic_rejects
    lines = ["Findings" if is_real else "The strongest finding, which may well be noise"]
    for number, finding in enumerate(scan.findings if is_real else scan.findings[:1], 1):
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
    return [lines, paragraph(columns)]


def _finding(number: int, finding: Finding) -> list[str]:
    words = finding.description
    figures = f"local z = {finding.local_z:.1f}; {p_text(finding.global_p)} for the whole search"
    lines = paragraph(words[0].upper() + words[1:], f"{number:>3}. ") + paragraph(figures, _INDENT)
    if region := finding.region:
        lines += [*paragraph(counts_in(region), _INDENT), where_line(region)]
    return lines
