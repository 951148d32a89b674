"""The good runs: their sums, and how they were read."""

from typing import Any

from nysmmd_cli.inputs.rows.codings import Coding, Filled
from nysmmd_cli.inputs.rows.selection import Selection
from nysmmd_cli.stats.monitor.sums import Grid, RunSums
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.records import record

LEAST_ROWS = 50  # effective ones, in a run that is judged or that others are judged by


@record
class GoodRuns:
    label: str
    options: dict[str, Any]  # those that choose columns and rows, as they were given
    selection: Selection
    grid: Grid
    names: tuple[str, ...]
    sums: RunSums
    notices: tuple[Notice, ...]

    @property
    def codings(self) -> dict[str, Coding]:
        """For new runs, which may miss cells where no good run does. Those go below the range."""
        below: dict[str, Coding] = {}
        if self.options["missing"] == "test":
            for name, edges in zip(self.selection.columns, self.grid.layout.edges, strict=True):
                fill = float(2 * edges[0] - edges[1])
                below[name] = Filled(fill, lowest=fill)
        return below | self.selection.codings
