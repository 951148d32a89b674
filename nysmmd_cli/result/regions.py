"""Where the samples differ: the scan's findings, and the regions of `--explain`."""

from dataclasses import dataclass

from nysmmd_cli.result.p_value import PValue

# For each column, low ≤ value < high. None is no limit.
Bounds = dict[str, tuple[float | None, float | None]]


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Finding:
    view: str
    columns: tuple[str, ...]
    description: str
    local_z: float
    global_p: PValue
    region: Region | None = None


@dataclass(frozen=True)
class Distances:
    """Of one column. A noise is the 95% point under the null."""

    ks: float
    ks_noise: float
    js_bits: float
    js_bits_noise: float


@dataclass(frozen=True)
class ScanResult:
    findings: tuple[Finding, ...]
    column_p_values: dict[str, PValue]
    views: dict[str, float]  # their scores
    union_bound: float = 1
    distances: dict[str, Distances] | None = None  # formats 1 and 2 have none


@dataclass(frozen=True)
class DiscrepantRegion:
    region: Region
    centre: dict[str, float]
    pull: float  # positive for an excess of Y


@dataclass(frozen=True)
class Explained:
    importance: dict[str, float]  # each column's share of the difference, largest first
    regions: tuple[DiscrepantRegion, ...]
