"""The result as scripts know it: flat, with the keys of the JSON. Keys are only ever added."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from nysmmd_cli.result.outcome import SCHEMA
from nysmmd_cli.support.notices import Notice

if TYPE_CHECKING:
    from nysmmd_cli.stats.basics.arrays import Floats


@dataclass(frozen=True, kw_only=True, repr=False)
class _Keys:
    decision: str
    reject: bool
    p_value: float
    p_value_is_bound: bool = False
    p_value_from: str = "draws"
    statistic: float
    threshold: float
    statistic_kind: str
    decided_by_coin: bool

    z: float | None
    asymptotic_p_value: float | None = None
    asymptotic_log10_p: float | None = None
    asymptotic_z: float | None = None
    asymptotic_caveat: str | None = None
    mmd2: float | None = None
    mmd2_error: float | None = None
    components: list[dict[str, Any]] | None = None
    findings: list[dict[str, Any]] | None = None
    column_p_values: dict[str, float] | None = None
    column_distances: dict[str, dict[str, float]] | None = None
    views: dict[str, float] | None = None
    nuisances: list[dict[str, Any]] | None = None
    residual_p_value: float | None = None
    pulls_p_value: float | None = None
    yields: dict[str, float] | None = None
    shape_p_value: float | None = None
    calibration: str
    importance: dict[str, float] | None = None
    regions: list[dict[str, Any]] | None = None

    x: str
    y: str
    files_x: int
    files_y: int
    n_x: int
    n_y: int
    n_eff_x: float | None
    n_eff_y: float | None
    n_groups_x: int | None = None
    n_groups_y: int | None = None
    thinning_x: dict[str, Any] | None = None
    thinning_y: dict[str, Any] | None = None
    dropped_x: int
    dropped_y: int
    dropped_by: dict[str, int] = field(default_factory=dict)
    columns: list[str]
    skipped: dict[str, str]

    alpha: float
    permutations: int
    ties: str
    permute: str | None
    bins: int | None
    method: str
    kernel: str
    adaptive: bool
    scan: bool = False
    tolerance: float | None = None
    weight_x: str | None
    weight_y: str | None
    systematics: str | None = None
    landmarks: int | None
    sampler: str | None
    pool: int | None
    bandwidth: float
    scale: str
    scale_from: str | None = None
    seed: int
    where: str | None
    where_x: str | None = None
    where_y: str | None = None
    define: list[str] = field(default_factory=list)
    define_x: list[str] = field(default_factory=list)
    define_y: list[str] = field(default_factory=list)
    file_weight: list[str] = field(default_factory=list)
    split_by: str | None
    group_by: list[str] = field(default_factory=list)
    explode: bool = False
    thin: int | str | None = None
    missing: str
    na: list[str]
    reading: dict[str, Any]

    loop: str = "numpy"
    warnings: list[Notice]
    version: str
    schema: int = SCHEMA
    null_distribution: Floats = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The JSON object."""
        names = (entry.name for entry in fields(self) if entry.name != "null_distribution")
        return {name: getattr(self, name) for name in names}


class Result(_Keys):
    """The attributes are the keys of the JSON output, and `null_distribution`.

    It shows as the command's text report, followed by the warnings.
    """

    __slots__ = ("_report",)  # and so is not among the attributes that `vars` lists

    def _shown_as(self, report: str) -> Result:
        object.__setattr__(self, "_report", report)
        return self

    def __getstate__(self) -> object:
        """Without its own, a class with slots is refused by pickle's protocols 0 and 1."""
        return super().__getstate__()

    def __repr__(self) -> str:
        return getattr(self, "_report", f"Result({self.decision!r}, p_value={self.p_value:.4g})")
