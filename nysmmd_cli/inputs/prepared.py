"""The samples, once every file can be read by ranges of rows."""

from dataclasses import dataclass

from nysmmd_cli.outcome import Notice
from nysmmd_cli.tables.selection import Selection, spelled
from nysmmd_cli.tables.source import Source

Partition = tuple[int, int, int]  # a source's number, and a half-open range of its rows


@dataclass(frozen=True)
class Inputs:
    labels: tuple[str, ...]  # of X and Y, or of the one table that is to be split
    sources: tuple[Source, ...]
    partitions: tuple[Partition, ...]
    selection: Selection
    named: tuple[str, ...]
    skipped: dict[str, str]
    notices: tuple[Notice, ...] = ()

    def label(self, sample: int) -> str:
        if (column := self.selection.split_column) is None:
            return self.labels[sample]
        return f"{self.labels[0]} with {column} = {spelled(self.selection.split_values[sample])}"

    def files(self, sample: int) -> int:
        sample = 0 if self.selection.split_column else sample
        return sum(source.sample == sample for source in self.sources)
