"""A relation of two columns, as a formula in the user's names."""

from collections.abc import Sequence

from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.passes.naming.conditions import in_range
from nysmmd_cli.result.regions import Bounds
from nysmmd_cli.stats.scan.findings import Finding


def of_relation(finding: Finding, names: Sequence[str]) -> tuple[str, Bounds, str]:
    """Its words, and if it counts rows, their bounds and their condition."""
    look = finding.look
    assert look.relation
    formula = look.relation.formula([quoted_name(name) for name in names])
    words = look.view.words(finding.account, [formula])
    if not look.counted:
        return words, {}, ""
    ((low, high),), edges = look.counted.region, [None, *look.relation.edges.tolist(), None]
    cut = in_range(formula, edges[low], edges[high])
    return f"{words} where {cut}", {formula: (edges[low], edges[high])}, cut
