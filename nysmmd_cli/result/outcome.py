"""All that a test finds, and how."""

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.result.regions import Explained, Finding
from nysmmd_cli.result.sections import Description, Verdict
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.records import record

SCHEMA = 1


@record
class Thinned:
    autocorrelation_time: float
    slowest_column: str | None
    step: int
    walkers: int
    by_weight: bool
    rows_kept: int


@record
class Sample:
    label: str
    files: int
    rows: int
    dropped: int
    weight: str | None
    effective_rows: float | None
    groups: int | None
    thinned: Thinned | None


@record
class Compared:
    x: Sample
    y: Sample
    columns: tuple[str, ...]
    skipped: dict[str, str]  # with the reason
    dropped_by: dict[str, int]
    split_by: str | None
    group_by: tuple[str, ...]
    exploded: tuple[str, ...] = ()  # the lists whose elements are the rows


@record
class Method:
    """What the settings left open."""

    is_exact: bool  # in its level
    permute: str | None  # None for multipliers
    bins: int | None
    landmarks: int | None
    bandwidth: float
    scale_from: str | None
    loop: str


@record
class Outcome:
    verdict: Verdict
    description: Description
    compared: Compared
    method: Method
    settings: Settings
    warnings: tuple[Notice, ...]
    explained: Explained | None = None

    @property
    def statistic_rejects(self) -> bool:
        """A test may also reject for the yields or the pulls alone, and then no region is why."""
        verdict = self.verdict
        if verdict.nuisances or verdict.yields:
            return verdict.reject and verdict.ranking.p_value.value <= self.settings.alpha
        return verdict.reject

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The scan's, and those of nuisances that are pulled far. Mere noise comes last."""
        seen = self.description.scan.findings if self.description.scan else ()
        pulled = self.verdict.nuisances.findings if self.verdict.nuisances and seen else ()
        return (*seen, *pulled) if self.statistic_rejects else (*pulled, *seen)
