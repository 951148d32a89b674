"""The scan's findings, in the user's columns and units."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.scan.findings import Finding
from nysmmd_cli.stats.scan.layout import Layout

Bounds = Mapping[str, Sequence[float | None]]

_OF_ALL_COLUMNS = {
    "all columns": "the {what} of several columns",
    "all shifts": "the offset or scale of several columns",
    "mean": "the joint mean of the columns",
    "covariance": "the spreads or the correlations",
    "components": "the shape along the principal axes",
    "component tail": "the tail of a principal axis",
    "radius": "the distance of rows from the centre",
    "radius tail": "the rows nearest to the centre or farthest from it",
    "kernel": "the joint shape, as the kernel sees it",
}
_DIRECTIONS = {  # for a negative and for a positive pull
    "location": ("lower", "higher"),
    "offset": ("lower", "higher"),
    "spread": ("narrower", "wider"),
    "scale": ("smaller", "larger"),
}


def condition(bounds: Bounds) -> str:
    """For `--where`: low ≤ value < high in each column, a missing bound being no limit."""
    terms = []
    for name, (low, high) in bounds.items():
        if low is not None and high is not None:
            terms.append(f"{spelled(low)} <= {quoted_name(name)} < {spelled(high)}")
        elif low is not None:
            terms.append(f"{quoted_name(name)} >= {spelled(low)}")
        elif high is not None:
            terms.append(f"{quoted_name(name)} < {spelled(high)}")
    return " and ".join(terms) or "true"


def within(where: str | None, cut: str) -> str:
    return f"({where}) and {cut}" if where else cut


def region_counts(sums: Floats, totals: Floats, is_weighted: bool) -> dict[str, Any]:
    """From the rows, Σw and Σw² of X and of Y. Weights are in units of Y's mean weight."""
    shares = sums[1] / totals[1]
    rows = [None if np.isnan(count) else round(count) for count in sums[0]]  # a weighted scan's
    counts = dict(zip(("count_x", "count_y"), rows, strict=True))
    weighted = {"weighted_y": float(shares[1] * totals[0, 1])} if is_weighted else {}
    return counts | {"expected_y": float(shares[0] * totals[0, 1])} | weighted


def finding_entry(finding: Finding, layout: Layout, pilot: Pilot) -> dict[str, Any]:
    look, names = finding.look, [pilot.names[column] for column in finding.columns]
    entry: dict[str, Any] = {
        "view": look.view,
        "columns": names,
        "cut": None,
        "local_z": finding.local_z,
        "global_p": finding.global_p,
    }
    if finding.sums is None or finding.totals is None:
        return entry | {"description": _described(finding, names)}
    bounds, sign = {}, "an excess" if finding.gap > 0 else "a deficit"
    for name, column, span in zip(names, look.columns, look.region, strict=True):
        edges = [None, *layout.edges[column].tolist(), None]
        bounds[name] = [edges[end] for end in span]
    return entry | {
        "cut": within(pilot.settings.where, condition(bounds)),
        "description": f"{sign} of Y where {condition(bounds)}",
        "bounds": bounds,
        **region_counts(finding.sums, finding.totals, bool(pilot.weights)),
    }


def _described(finding: Finding, names: Sequence[str]) -> str:
    look = finding.look
    if look.view == "pair":
        direction = "higher" if look.signs[0] > 0 else "lower"
        return f"the correlation of {' and '.join(names)}, {direction} in Y"
    if not look.columns:
        return (
            f"{_OF_ALL_COLUMNS[look.view].format(what=look.what)}, above all in {', '.join(names)}"
        )
    subject = f"the {look.what} of {names[0]}"
    if not look.signs:
        return subject
    changes = zip(look.what.split(" and "), look.signs, strict=True)
    directions = (_DIRECTIONS[change][int(sign > 0)] for change, sign in changes)
    return f"{subject}, {' and '.join(directions)} in Y"
