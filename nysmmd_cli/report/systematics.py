"""The nuisances and the yields, for people."""

from nysmmd_cli.report.findings import p_text
from nysmmd_cli.report.layout import grid
from nysmmd_cli.result.outcome import Outcome

_CONSTRAINED = 0.8  # of the stated uncertainty


def part_rows(result: Outcome) -> list[tuple[str, str]]:
    """The p-values from which the result's is made."""
    rows = []
    if result.residual_p_value is not None:
        left = p_text(result.residual_p_value, result.permutations)
        rows.append(
            ("Fit", f"{left} for what is left, p = {result.pulls_p_value:.3g} for the pulls")
        )
    if found := result.yields:
        rows.append(("Shapes", p_text(result.shape_p_value or 1, result.permutations)))
        text = (
            f"X {found['x']:,.6g}, Y {found['y']:,.6g}; Y/X = {found['ratio']:.4g} ± "
            f"{found['error']:.2g}; p = {found['p_value']:.3g}"
        )
        rows.append(("Yields", text + (", given the nuisances" if result.nuisances else "")))
    return rows


def nuisance_block(result: Outcome) -> list[str]:
    rows = [
        (
            nuisance["name"],
            f"{nuisance['pull']:+.2f} ± {nuisance['error']:.2f}",
            "constrained by the data" if nuisance["error"] < _CONSTRAINED else "not constrained",
        )
        for nuisance in result.nuisances or ()
    ]
    title = "Pulls, in units of the stated uncertainty"
    return [title, *(f"  {line}" for line in grid(rows, right=[1]))] if rows else []


def scope(result: Outcome) -> str:
    return (
        "Shapes and yields are compared." if result.yields else "Shapes are compared, not yields."
    )
