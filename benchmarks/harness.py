"""Generated files, and the time and peak memory of whole processes."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nysmmd_cli.support.progress import Progress

NYSMMD = (sys.executable, "-m", "nysmmd_cli")
GROUP_ROWS = 2**20
# The things compared take turns, so that they meet the same drift in speed.
ROUNDS = int(os.environ.get("BENCH_ROUNDS", 5))

# A child inherits its parent's peak memory, so a small process stands between us and the command.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))
sys.exit(status)
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    output: str

    @property
    def result(self) -> dict[str, Any]:
        return json.loads(self.output)


def measure(*command: object) -> Run:
    arguments = [sys.executable, "-S", "-c", _MEASURE, *map(str, command)]
    printed = subprocess.run(arguments, stdout=subprocess.PIPE, text=True, check=True).stdout
    output, _, figures = printed.rstrip().rpartition("\n")
    return Run(*map(float, figures.split()), output)


def nysmmd_test(*arguments: object) -> Run:
    return measure(*NYSMMD, "test", *arguments, "--json", "-q")


def spread(figures: Iterable[float]) -> str:
    """The median, with the least and the most if there are several."""
    ordered = sorted(figures)
    if len(ordered) == 1:
        return f"{ordered[0]:.2f}"
    return f"{median(ordered):.2f} ({ordered[0]:.2f} to {ordered[-1]:.2f})"


class Stopwatch(Progress):
    def __init__(self) -> None:
        self._starts: dict[str, float] = {}

    def stage(self, name: str, total: int | None = None) -> None:
        self._starts[name] = time.perf_counter()

    def seconds(self) -> dict[str, float]:
        """Of each stage; the last one ends at the first call."""
        self._starts.setdefault("", time.perf_counter())
        return {name: end - start for (name, start), (_, end) in pairwise(self._starts.items())}


def timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@contextmanager
def data_folder() -> Iterator[Path]:
    """$BENCH_DATA keeps the generated files from one run to the next."""
    if kept := os.environ.get("BENCH_DATA"):
        Path(kept).mkdir(exist_ok=True)
        yield Path(kept)
    else:
        with tempfile.TemporaryDirectory(prefix="nysmmd-bench-") as folder:
            yield Path(folder)


def as_table(rows: np.ndarray) -> pa.Table:
    return pa.table({f"c{index}": rows[:, index] for index in range(rows.shape[1])})


def gaussian_blocks(seed: int, rows: int, columns: int) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(seed)
    for start in range(0, rows, GROUP_ROWS):
        yield rng.standard_normal((columns, min(GROUP_ROWS, rows - start)), np.float32).T


def parquet_pair(folder: Path, pooled_rows: int, columns: int = 14) -> list[Path]:
    """Two equal samples of float32 Gaussians, written with pyarrow's defaults."""
    paths = [folder / f"{name}-{pooled_rows}x{columns}.parquet" for name in "xy"]
    for seed, path in enumerate(paths):
        if not path.exists():
            schema = as_table(np.empty((0, columns), np.float32)).schema
            with pq.ParquetWriter(path, schema) as writer:
                for block in gaussian_blocks(seed, pooled_rows // 2, columns):
                    writer.write_table(as_table(block))
    return paths


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def compare(cases: dict[str, list]) -> None:
    """Each case is the arguments of a test."""
    compare_runs({name: partial(nysmmd_test, *case) for name, case in cases.items()})


def compare_runs(cases: Mapping[str, Callable[[], Run]]) -> None:
    """Ratios are to the first."""
    first = next(iter(cases))
    rounds = [{name: run() for name, run in cases.items()} for _ in range(ROUNDS)]
    rows = [
        [
            name,
            f"{median(runs[name].seconds for runs in rounds):.2f}",
            spread(runs[name].seconds / runs[first].seconds for runs in rounds),
            f"{median(runs[name].megabytes for runs in rounds):.0f}",
        ]
        for name in cases
    ]
    print_table(["Run", "Seconds", "Ratio", "Peak MB"], rows)
