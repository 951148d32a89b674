"""Where the samples differ: the scan's findings, and the regions of `--explain`."""

from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.support.records import record

# For each column, low ≤ value < high. None is no limit.
Bounds = dict[str, tuple[float | None, float | None]]


@record
class Region:
    bounds: Bounds
    cut: str  # for --where
    count_x: int | None  # rows, which a weighted scan does not count
    count_y: int | None
    expected_y: float  # from X's share, in units of Y's mean weight
    weighted_y: float | None = None  # what to compare with that, if there are weights
    ratio: float | None = None  # Y's share over X's
    ratio_error: float | None = None
    least_ratio: float | None = None  # a 95% limit, where X has no row


@record
class Finding:
    view: str
    columns: tuple[str, ...]
    description: str
    local_z: float
    global_p: PValue
    region: Region | None = None


@record
class Distances:
    """Of one column. A noise is the 95% point under the null."""

    ks: float
    ks_noise: float
    js_bits: float
    js_bits_noise: float


@record
class ScanResult:
    findings: tuple[Finding, ...]
    column_p_values: dict[str, PValue]
    views: dict[str, float]  # their scores
    union_bound: float = 1
    distances: dict[str, Distances] | None = None  # formats 1 and 2 have none


@record
class DiscrepantRegion:
    region: Region
    centre: dict[str, float]
    pull: float  # positive for an excess of Y


@record
class Explained:
    importance: dict[str, float]  # each column's share of the difference, largest first
    regions: tuple[DiscrepantRegion, ...]
