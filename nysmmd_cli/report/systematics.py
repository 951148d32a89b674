"""The nuisances and the yields, for people."""

from nysmmd_cli.report.findings import p_text
from nysmmd_cli.report.layout import grid
from nysmmd_cli.result.sections import Verdict

_CONSTRAINED = 0.8  # of the stated uncertainty


def part_rows(verdict: Verdict) -> list[tuple[str, str]]:
    """The p-values from which the verdict's is made."""
    rows = []
    if fit := verdict.nuisances:
        left = p_text(verdict.ranking.p_value)
        rows.append(("Fit", f"{left} for what is left, p = {fit.p_value:.3g} for the pulls"))
    if yields := verdict.yields:
        text = (
            f"X {yields.x:,.6g}, Y {yields.y:,.6g}; Y/X = {yields.ratio:.4g} ± "
            f"{yields.error:.2g}; p = {yields.p_value:.3g}"
        )
        rows.append(("Shapes", p_text(yields.shapes)))
        rows.append(("Yields", text + (", given the nuisances" if fit else "")))
    return rows


def nuisance_block(verdict: Verdict) -> list[str]:
    if not verdict.nuisances:
        return []
    rows = [
        (
            each.name,
            f"{each.pull:+.2f} ± {each.error:.2f}",
            "constrained by the data" if each.error < _CONSTRAINED else "not constrained",
        )
        for each in verdict.nuisances.pulls
    ]
    title = "Pulls, in units of the stated uncertainty"
    return [title, *(f"  {line}" for line in grid(rows, right=[1]))]


def scope(verdict: Verdict) -> str:
    if verdict.yields:
        return "Shapes and yields are compared."
    return "Shapes are compared, not yields."
