"""The memory of `monitor`, and its time for a new run."""

from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.harness import NYSMMD, as_table, measure, print_table

COLUMNS = 30
# The number of runs, and the rows of each.
NEW_RUN = (1, 20_000)
REFERENCES = ((20, 2000), (20, 100_000), (1000, 2000))


def runs_file(folder: Path, count: int, rows: int) -> Path:
    if (path := folder / f"runs-{count}x{rows}.parquet").exists():
        return path
    values = np.random.default_rng(count).standard_normal((count * rows, COLUMNS), np.float32)
    table = as_table(values).append_column("run", [np.repeat(np.arange(count), rows)])
    pq.write_table(table, path, row_group_size=2**17, use_dictionary=False)
    return path


def monitor(folder: Path) -> None:
    new, table = runs_file(folder, *NEW_RUN), []
    for count, rows in REFERENCES:
        good, saved = runs_file(folder, count, rows), folder / "reference.nys"
        saving = measure(*NYSMMD, "monitor", good, "--run-by", "run", "--save", saved, "-q")
        judging = measure(*NYSMMD, "monitor", saved, new, "-q")
        figures = (f"{run.seconds:.1f} s, {run.megabytes:.0f} MB" for run in (saving, judging))
        table.append([f"{count:,} runs of {rows:,} rows", *figures])
    print_table([f"Reference, {COLUMNS} columns", "To judge and save it", "A new run"], table)
