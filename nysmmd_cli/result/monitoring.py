"""What `monitor` finds."""

from dataclasses import asdict, dataclass, field
from typing import Any

from nysmmd_cli.result.outcome import SCHEMA
from nysmmd_cli.support.notices import Notice

GOOD, FLAGGED, TOO_SMALL, UNREADABLE = "good", "flagged", "too small", "unreadable"


@dataclass(frozen=True)
class RunFinding:
    """`value` is the run's mean, deviation, correlation or share of rows, as `view` has it."""

    view: str
    columns: list[str]
    description: str
    cut: str | None
    bounds: dict[str, list[float | None]] | None
    value: float
    good_range: list[float]  # the central 90% of the good runs' values
    local_z: float
    global_p: float


@dataclass(frozen=True)
class Run:
    name: str
    status: str
    rows: int = 0
    dropped: int = 0  # as missing
    p_value: float | None = None  # these three are None unless the run was judged
    family_p_value: float | None = None
    reject: bool | None = None
    findings: list[RunFinding] = field(default_factory=list)
    column_p_values: dict[str, float] = field(default_factory=dict)
    means: dict[str, float] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class ReferenceRuns:
    name: str
    runs: int  # that are large enough to use
    rows: int
    too_small: list[str]
    mean_ranges: dict[str, list[float]]  # for each column, the central 90% of the runs' means


@dataclass(frozen=True, repr=False)
class Monitoring:
    """The attributes are the keys of the JSON output."""

    samples: list[Run]
    reference: ReferenceRuns
    columns: list[str]
    run_by: str | None
    alpha: float
    settings: dict[str, Any]
    warnings: list[Notice]
    version: str
    schema: int = SCHEMA

    @property
    def reject(self) -> bool:
        return any(run.reject for run in self.samples)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __repr__(self) -> str:
        flagged = [run.name for run in self.samples if run.reject]
        return f"Monitoring({len(self.samples)} runs, flagged: {flagged})"
