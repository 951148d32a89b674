"""Findings and regions, in the user's columns and units."""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.inputs.rows.codings import Filled, Words
from nysmmd_cli.passes.naming.conditions import condition
from nysmmd_cli.passes.naming.relations import of_relation
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Bounds, Distances, Finding, Region, ScanResult
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.significance import ROWS, RegionTally
from nysmmd_cli.stats.scan import findings as scan
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.nulls.contrast import BinNull
from nysmmd_cli.stats.scan.search import Search
from nysmmd_cli.stats.scan.sizes.changes import change_in_units
from nysmmd_cli.stats.scan.sizes.ratios import ratio_in

_MISSING_SHARE = 0.5  # of a finding's deviance, from which the missing cells are its subject
_MISSING_Z = 3  # from which they may have bent what it says of the values


def region_of(bounds: Bounds, tally: RegionTally, pilot: Pilot, cut: str = "") -> Region:
    where, cut = pilot.settings.where, cut or condition(bounds, pilot.inputs.selection.codings)
    count_x, count_y = (None if np.isnan(rows) else round(rows) for rows in tally.inside[ROWS])
    expected, seen = (tally.shares * tally.totals[ROWS, 1]).tolist()
    cut = f"({where}) and {cut}" if where else cut
    weighted = seen if pilot.weights else None
    return Region(bounds, cut, count_x, count_y, expected, weighted, *ratio_in(tally))


def scan_result(
    found: Search,
    seen: Sequence[scan.Finding],
    p_values: Sequence[PValue],
    distances: Floats,
    samples: Samples,
    pilot: Pilot,
) -> ScanResult:
    """`p_values` are those of the looks."""
    column_p = (PValue.ranked(p, pilot.settings.permutations) for p in found.column_p)
    by_column = zip(pilot.names, distances.tolist(), strict=True)
    return ScanResult(
        tuple(_finding(each, p_values[each.index], samples, pilot) for each in seen),
        dict(zip(pilot.names, column_p, strict=True)),
        found.view_scores,
        distances={name: Distances(*own) for name, own in by_column},
    )


def _finding(finding: scan.Finding, global_p: PValue, samples: Samples, pilot: Pilot) -> Finding:
    view, names = finding.look.view, tuple(pilot.names[column] for column in finding.columns)
    words, region = view.words(finding.account, names), None
    codings = pilot.inputs.selection.codings
    if finding.look.relation:
        words, limits, cut = of_relation(finding, names)
        region = region_of(limits, finding.tally, pilot, cut) if cut else None
    elif finding.look.region:
        bounds: Bounds = {}
        for column, (low, high) in zip(finding.columns, finding.look.region, strict=True):
            edges = [None, *view.scene.layout.edges[column].tolist(), None]
            bounds[pilot.names[column]] = edges[low], edges[high]
        words += f" where {condition(bounds, codings)}"
        region = region_of(bounds, finding.tally, pilot)
    elif len(finding.look.columns) == 1 and names[0] in codings:
        words, region = _of_coded(finding, words, samples.null, pilot)
    elif view.judges_one_column and (
        size := change_in_units(finding.account, finding.columns[0], samples)
    ):
        words += f" ({size})"
    return Finding(view.name, names, words, finding.local_z, global_p, region)


def _of_coded(
    finding: scan.Finding, words: str, null: BinNull, pilot: Pilot
) -> tuple[str, Region | None]:
    """A shift of the numbers that stand for words or missing cells means nothing to the user."""
    (column,), scene = finding.columns, finding.look.view.scene
    name, edges, codings = (
        pilot.names[column],
        scene.layout.edges[column],
        pilot.inputs.selection.codings,
    )
    coding = codings[name]
    codes = [coding.fill] if isinstance(coding, Filled) else []
    codes += range(len(coding.words)) if isinstance(coding, Words) else ()
    cells = np.unique(np.searchsorted(edges, codes, "right")).tolist()
    tallies = {cell: null.tally(scene.columns[column].cells[:, cell]) for cell in cells}
    # Of two words, each differs as much as the other: name the one that Y has more of.
    cell = max(tallies, key=lambda each: (round(abs(tallies[each].z), 6), tallies[each].gap))
    tally, limits = tallies[cell], [None, *edges.tolist(), None]
    bounds: Bounds = {name: (limits[cell], limits[cell + 1])}
    if isinstance(coding, Words):
        change = "an excess" if tally.gap > 0 else "a deficit"
        words = f"the shares of the words in {name} differ, above all by {change} of Y where "
        return words + condition(bounds, codings), region_of(bounds, tally, pilot)
    missing = f"{name} is missing {'more' if tally.gap > 0 else 'less'} often in Y"
    if tally.z**2 >= _MISSING_SHARE * finding.account.gain:
        return missing, region_of(bounds, tally, pilot)
    if abs(tally.z) >= _MISSING_Z:
        return f"the values of {name} differ, and {missing}", None
    return words, None
