"""The bins in which a finding is drawn."""

from collections.abc import Mapping, Sequence

import numpy as np

from nysmmd_cli.result.regions import Finding, ScanResult
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.axes import Axis, display_axis
from nysmmd_cli.stats.regions.grids import Grid

_VIEWS_OF_SINGLE_COLUMNS = ("all columns", "all shifts")
_RARE_SHARE = 0.001  # of the rows; so few lie past the range that is usually drawn


def picture_of(finding: Finding, axes: Mapping[str, Axis], pool: Floats) -> Grid:
    """A map of its first two columns, or a histogram of its first that reaches its region."""
    names = [name for name in finding.columns if name in axes][:2] or list(axes)[:1]
    bounds = finding.region.bounds if finding.region else {}
    if len(names) == 2 and finding.view not in _VIEWS_OF_SINGLE_COLUMNS:
        return tuple(_map_axis(axes[name], bounds.get(name, ()), pool) for name in names)
    axis = axes[names[0]]
    if axis.is_discrete or names[0] not in bounds:
        return (display_axis(axis, pool),)
    low, high = bounds[names[0]]
    ends = [axis.edges[0] if low is None else low, axis.edges[-1] if high is None else high]
    marks = [bound for bound in (low, high) if bound is not None]
    cells = pool[:, axis.column]
    is_rare = np.mean((ends[0] <= cells) & (cells < ends[1])) <= _RARE_SHARE
    drawn = display_axis(axis, pool, ends if is_rare else marks)
    return (_with_far_bins(drawn, *ends),)


def _map_axis(quantiles: Axis, bounds: Sequence[float | None], pool: Floats) -> Axis:
    """Even bins, unless the region lies beyond them or is narrower than one."""
    marks = [bound for bound in bounds if bound is not None]
    even = display_axis(quantiles, pool, marks)
    gaps = np.diff([even.edges[0], *marks, even.edges[-1]])
    return even if gaps.min() >= even.edges[1] - even.edges[0] else quantiles


def _with_far_bins(axis: Axis, low: float, high: float) -> Axis:
    """A region that even bins cannot reach gets a bin of its own, and one for the gap."""
    if low >= axis.edges[-1] or high <= axis.edges[0]:
        edges = np.union1d(axis.edges, [low, high])
        return Axis(axis.column, edges, (edges[:-1] + edges[1:]) / 2, is_discrete=False)
    return axis


def columns_beside(scan: ScanResult, pictured: list[Grid], axes: Mapping[str, Axis]) -> list[Axis]:
    """Those with no histogram yet: the first finding's, then by p-value, then as in `axes`."""
    taken = {grid[0].column for grid in pictured if len(grid) == 1}
    mapped = {axis.column for grid in pictured[:1] for axis in grid}
    p_values = {name: p_value.value for name, p_value in scan.column_p_values.items()}
    names = sorted(axes, key=lambda name: (axes[name].column not in mapped, p_values.get(name, 1)))
    return [axes[name] for name in names if axes[name].column not in taken]
