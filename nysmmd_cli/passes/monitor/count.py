"""Add the rows of a part of a file into the sums of their runs."""

from dataclasses import dataclass, field

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.rows.selection import Rows, Selection, as_value, read_rows
from nysmmd_cli.inputs.rows.source import Source, Value
from nysmmd_cli.stats.basics.arrays import Integers
from nysmmd_cli.stats.monitor.sums import Grid, RunSums

MAX_RUNS = 10_000


@dataclass
class Counts:
    """By run, in the order in which they were met."""

    runs: dict[Value, RunSums] = field(default_factory=dict)
    dropped: int = 0
    error: str | None = None

    @property
    def rows(self) -> int:
        return sum(int(sums.rows.sum()) for sums in self.runs.values())

    def add(self, other: "Counts") -> None:
        for name, sums in other.runs.items():
            if (known := self.runs.setdefault(name, sums)) is not sums:
                for total, more in zip(known.arrays, sums.arrays, strict=True):
                    total += more
        self.dropped += other.dropped
        self.error = self.error or other.error


def count_runs(
    grid: Grid, selection: Selection, source: Source, start: int, stop: int, name: str
) -> Counts:
    """With no column to group by, all rows are of the run `name`. Bad input is no exception."""
    counts = Counts()
    try:
        for rows in read_rows(source, selection, start, stop):
            names, runs = _runs_of(rows, name)
            check_runs(len(names | counts.runs.keys()), source.location.label)
            sums = grid.sums(rows.values, rows.weights, runs, len(names)) if len(runs) else None
            own = {run: sums[[at]] for run, at in names.items()} if sums else {}
            counts.add(Counts(own, int(rows.dropped.sum())))
    except InputError as error:
        return Counts(error=str(error))
    return counts


def _runs_of(rows: Rows, name: str) -> tuple[dict[Value, int], Integers]:
    if not rows.group_cells:
        return {name: 0}, np.zeros(len(rows.values), np.intp)
    (labels,) = rows.group_cells.values()
    distinct, runs = np.unique(labels, return_inverse=True)
    values = (each if isinstance(each, str) else as_value(each) for each in distinct.tolist())
    return {value: at for at, value in enumerate(values)}, runs


def check_runs(count: int, label: str) -> None:
    if count > MAX_RUNS:
        raise InputError(
            f"{label}: has more than {MAX_RUNS:,} runs, which is the limit. "
            "Check that --run-by names the run, and not the event."
        )
