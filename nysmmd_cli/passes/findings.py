"""Findings and regions, in the user's columns and units."""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Bounds, Finding, Region, ScanResult
from nysmmd_cli.stats.regions.significance import ROWS, RegionTally
from nysmmd_cli.stats.scan import findings as scan
from nysmmd_cli.stats.scan.search import Search


def condition(bounds: Bounds) -> str:
    """For `--where`."""
    terms = []
    for name, (low, high) in bounds.items():
        if low is not None and high is not None:
            terms.append(f"{spelled(low)} <= {quoted_name(name)} < {spelled(high)}")
        elif low is not None:
            terms.append(f"{quoted_name(name)} >= {spelled(low)}")
        elif high is not None:
            terms.append(f"{quoted_name(name)} < {spelled(high)}")
    return " and ".join(terms) or "true"


def region_of(bounds: Bounds, tally: RegionTally, pilot: Pilot) -> Region:
    where, cut = pilot.settings.where, condition(bounds)
    count_x, count_y = (None if np.isnan(rows) else round(rows) for rows in tally.inside[ROWS])
    expected, seen = (tally.shares * tally.totals[ROWS, 1]).tolist()
    cut = f"({where}) and {cut}" if where else cut
    return Region(bounds, cut, count_x, count_y, expected, seen if pilot.weights else None)


def scan_result(found: Search, seen: Sequence[scan.Finding], pilot: Pilot) -> ScanResult:
    column_p = (PValue.ranked(p, pilot.settings.permutations) for p in found.column_p)
    return ScanResult(
        tuple(_finding(each, pilot) for each in seen),
        dict(zip(pilot.names, column_p, strict=True)),
        found.view_scores,
    )


def _finding(finding: scan.Finding, pilot: Pilot) -> Finding:
    view, names = finding.look.view, tuple(pilot.names[column] for column in finding.columns)
    words, region = view.words(finding.account, names), None
    if finding.look.region:
        bounds: Bounds = {}
        for column, (low, high) in zip(finding.columns, finding.look.region, strict=True):
            edges = [None, *view.scene.layout.edges[column].tolist(), None]
            bounds[pilot.names[column]] = edges[low], edges[high]
        words += f" where {condition(bounds)}"
        region = region_of(bounds, finding.tally, pilot)
    global_p = PValue.ranked(finding.global_p, pilot.settings.permutations)
    return Finding(view.name, names, words, finding.local_z, global_p, region)
