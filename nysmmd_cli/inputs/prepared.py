"""The samples, once every file can be read by ranges of rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from nysmmd_cli.inputs.rows.selection import Selection, spelled
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.records import record

if TYPE_CHECKING:
    from nysmmd_cli.stats.nuisances.row_fit import RowFit

Partition = tuple[int, int, int]  # a source's number, and a half-open range of its rows


@record
class Nuisance:
    name: str
    sides: tuple[int | None, ...]  # the numbers of its variations up and down
    are_other_samples: tuple[bool, ...]  # and so have noise of their own
    normalisation: float


@record
class Inputs:
    labels: tuple[str, ...]  # of X and Y, or of the one table that is to be split
    sources: tuple[Source, ...]
    partitions: tuple[Partition, ...]
    selection: Selection
    named: tuple[str, ...]
    skipped: dict[str, str]
    notices: tuple[Notice, ...] = ()
    nuisances: tuple[Nuisance, ...] = ()
    rereads: tuple["Inputs", ...] = ()  # X under the variations that follow its varied weights
    # Rereads are summed in so many groups of rows. If in several, the last is the nominal X.
    noise_groups: int = 1
    event_column: str | None = None  # tested or not, one that is named like an event's number
    keeps_extremes: bool = False  # in pass 1, for the scan
    row_fit: "RowFit | None" = None  # for the scan; X is then read at its pulls

    @property
    def is_varied(self) -> bool:
        """Whether any nuisance can change a shape."""
        return any(side is not None for nuisance in self.nuisances for side in nuisance.sides)

    @property
    def paths(self) -> list[str]:
        sources = (source for own in (self, *self.rereads) for source in own.sources)
        return list(dict.fromkeys(source.location.path for source in sources))

    def with_paths(self, change: Callable[[str], str]) -> "Inputs":
        sources = tuple(
            replace(source, location=replace(source.location, path=change(source.location.path)))
            for source in self.sources
        )
        rereads = tuple(own.with_paths(change) for own in self.rereads)
        return replace(self, sources=sources, rereads=rereads)

    def label(self, sample: int) -> str:
        if (column := self.selection.split_column) is None:
            return self.labels[sample]
        return f"{self.labels[0]} with {column} = {spelled(self.selection.split_values[sample])}"

    def files(self, sample: int) -> int:
        sample = 0 if self.selection.split_column else sample
        return sum(source.sample == sample for source in self.sources)
