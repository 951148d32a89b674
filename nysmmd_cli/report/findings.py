"""What the scan found, for people."""

import shlex

from nysmmd_cli.report.explanation import counts_in, statistic_rejects
from nysmmd_cli.report.layout import paragraph
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.wording import listed, printable


def p_text(p_value: float, permutations: int) -> str:
    """With ≤ where it is the least that the permutations can give."""
    return f"p {'≤' if 0.99 < p_value * (permutations + 1) < 1.12 else '='} {p_value:.3g}"


def finding_blocks(result: Outcome) -> list[list[str]]:
    if result.findings is None or result.column_p_values is None:
        return []
    is_real = statistic_rejects(result)
    lines = ["Findings" if is_real else "The strongest finding, which may well be noise"]
    for number, finding in enumerate(result.findings if is_real else result.findings[:1], 1):
        words = finding["description"]
        lines += paragraph(words[0].upper() + words[1:], f"{number:>3}. ")
        p_value = p_text(finding["global_p"], result.permutations)
        figures = f"local z = {finding['local_z']:.1f}; {p_value} for the whole search"
        lines += paragraph(figures, " " * 5)
        if finding["cut"]:
            lines += paragraph(counts_in(finding), " " * 5)
            lines.append(printable(f"     --where {shlex.quote(finding['cut'])}"))
    ranked = sorted(result.column_p_values.items(), key=lambda item: item[1])
    differing = [f"{n} ({p_text(p, result.permutations)})" for n, p in ranked if p <= result.alpha]
    columns = f"Columns that differ on their own: {listed(differing, 20) or 'none'}."
    if differing and not is_real:
        columns = (
            "Judged by their own distributions alone, these columns differ: "
            f"{listed(differing, 20)}. That is a narrower search than the test's, which also "
            "allows for every joint view that it tried. The decision stands; take them as a "
            "hint to check on new rows."
        )
    return [lines, paragraph(columns)]
