"""Shrink a finding's region to the tightest that holds its excess, or its deficit.

The new region lies in the same sums, so its counts are exact. It is never less significant than
the one that the search found, whose p-value it keeps.
"""

from dataclasses import replace

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Candidates, Span
from nysmmd_cli.stats.regions.significance import RegionTally, deviance
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.findings import HELD_EXCESS, Finding
from nysmmd_cli.stats.scan.view import Counted
from nysmmd_cli.stats.scan.views.pairs.box import BOXES

_MOST_TRIED = 32  # regions that look good by their shares; weights or groups may say otherwise
_ROUNDING = 1e-9

Spans = tuple[Span, ...]


def tightened(finding: Finding, samples: Samples) -> Finding:
    counted, columns = finding.look.counted, samples.scene.columns
    if not (counted and finding.look.region):
        return finding
    if len(finding.columns) == 1:
        is_own = counted.cells is columns[finding.columns[0]].cells
        return _in_one_column(finding, samples) if is_own else finding
    if counted.candidates is BOXES:
        finding = _in_strips(finding, counted.cells, counted.region, samples)
    alone = []
    for column, span in zip(finding.columns, finding.look.region, strict=True):
        tally = samples.null.tally(columns[column].cells[:, slice(*span)].sum(axis=1))
        if _holds(tally, finding.tally):  # so the other column adds nothing
            alone.append(_moved(finding, (column,), (span,), tally))
    return _in_one_column(max(alone, key=lambda one: one.local_z), samples) if alone else finding


def _in_one_column(finding: Finding, samples: Samples) -> Finding:
    cells = samples.scene.columns[finding.columns[0]].cells
    spans, tally = _tightest(cells, (cells.shape[1],), finding.look.region, finding.tally, samples)
    return _moved(finding, finding.columns, spans, tally)


def _in_strips(finding: Finding, cells: Floats, box: Spans, samples: Samples) -> Finding:
    box, tally = _tightest(cells, BOXES.shape, box, finding.tally, samples)
    strips = [samples.scene.layout.strips[column] for column in finding.columns]
    spans = tuple(
        (low, high) for low, high in np.array([*map(np.searchsorted, strips, box)]).tolist()
    )
    return _moved(finding, finding.columns, spans, tally)


def _tightest(
    cells: Floats, shape: tuple[int, ...], region: Spans, tally: RegionTally, samples: Samples
) -> tuple[Spans, RegionTally]:
    """Of the parts of a region that hold its excess, the one with the fewest rows."""
    spans = (low + np.column_stack(np.triu_indices(high - low + 1, 1)) for low, high in region)
    parts = Candidates(shape, (tuple(spans),))
    shares, sizes = parts.sums(samples.null.means(cells)), samples.sizes[:, None]
    deviances = deviance(shares.clip(0, 1), sizes)
    least = deviance(tally.shares.clip(0, 1)[:, None], sizes) * (1 - _ROUNDING)
    held = (shares[1] - shares[0]) * np.sign(tally.gap) >= HELD_EXCESS * abs(tally.gap)
    good = np.flatnonzero(held & (deviances >= least))
    rows = (samples.sizes @ shares[:, good]).round(3)
    widths = np.diff(parts.spans[good]).sum(axis=(1, 2))
    # Of parts with the same rows take the widest: a bound that cuts no row says nothing.
    for index in good[np.lexsort((-widths, rows))][:_MOST_TRIED].tolist():
        part = Counted(cells, parts, index, np.empty(0))
        if _holds(own := samples.null.tally(part.bin_sums()), tally):
            return part.region, own
    return region, tally


def _holds(new: RegionTally, old: RegionTally) -> bool:
    has_excess = new.gap * old.gap >= HELD_EXCESS * old.gap**2
    return has_excess and abs(new.z) >= abs(old.z) * (1 - _ROUNDING)


def _moved(finding: Finding, columns: tuple[int, ...], spans: Spans, tally: RegionTally) -> Finding:
    look = replace(finding.look, columns=columns, region=spans, counted=None)
    account = replace(finding.account, gain=tally.z**2, tally=tally)
    return replace(finding, look=look, account=account, columns=columns)
