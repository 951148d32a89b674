"""The good runs: their sums, and how they were read."""

from dataclasses import dataclass
from typing import Any

from nysmmd_cli.inputs.rows.selection import Selection
from nysmmd_cli.stats.monitor.sums import Grid, RunSums
from nysmmd_cli.support.notices import Notice

LEAST_ROWS = 50  # effective ones, in a run that is judged or that others are judged by


@dataclass(frozen=True)
class GoodRuns:
    label: str
    options: dict[str, Any]  # those that choose columns and rows, as they were given
    selection: Selection
    grid: Grid
    names: tuple[str, ...]
    sums: RunSums
    notices: tuple[Notice, ...]
