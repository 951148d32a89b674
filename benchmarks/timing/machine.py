"""Each form of the inner loop against the machine's matrix product, and the stages of a run."""

import os
import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np

from benchmarks.harness import (
    NYSMMD,
    ROUNDS,
    Run,
    Stopwatch,
    measure,
    nysmmd_test,
    parquet_pair,
    print_table,
    spread,
    timed,
)
from nysmmd_cli.api import run_test
from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.nulls import rows as row_permutations

ROWS, COLUMNS, LANDMARKS, LABELLINGS = 2_000_000, 14, 1024, 200


def product_rate() -> float:
    """Float32 operations a second, on all CPUs."""
    matrix = np.ones((4096, 4096), np.float32)
    multiply = partial(np.matmul, matrix, matrix, out=matrix.copy())
    return 2 * 4096**3 / median(timed(multiply) for _ in range(3))


def _with_loop(form: str, files: list[Path]) -> Run:
    with patch.dict(os.environ, NYSMMD_LOOP=form):
        return nysmmd_test(*files, "--landmarks", LANDMARKS)


def loops(folder: Path) -> None:
    files, forms = parquet_pair(folder, ROWS, COLUMNS), compiled.available()[::-1]
    operations = 2 * ROWS * LANDMARKS * (LABELLINGS + COLUMNS)
    rates, rounds = [], []
    for _ in range(ROUNDS):
        before = product_rate()
        rounds.append({form: _with_loop(form, files) for form in forms})
        rates.append((before + product_rate()) / 2)
    table = []
    for form in forms:
        seconds = np.array([runs[form].seconds for runs in rounds])
        table.append(
            [
                f"`{form}`",
                f"{median(seconds):.1f}",
                spread(seconds / [runs[forms[0]].seconds for runs in rounds]),
                spread(operations / seconds / rates),
                f"{median(runs[form].megabytes for runs in rounds):.0f}",
            ]
        )
    print_table(["Loop", "Seconds", "Ratio", "Share of the product's rate", "Peak MB"], table)
    print(f"The matrix product runs at {median(rates) / 1e9:.0f} GFLOP/s.\n")


def stages(folder: Path) -> None:
    files = parquet_pair(folder, 4_000_000)
    spent: Counter[str] = Counter()
    embed = row_permutations.embed

    def timed_embed(*arguments: object) -> np.ndarray:
        began = time.thread_time()
        sums = embed(*arguments)
        spent["loop"] += time.thread_time() - began
        return sums

    row_permutations.embed = timed_embed
    start_up = measure(
        sys.executable,
        "-c",
        "import nysmmd_cli.cli.main, nysmmd_cli.runners.whole_test, pyarrow.parquet",
    ).seconds
    table = []
    for way in ("rows", "bins"):
        watch, began = Stopwatch(), time.process_time()
        run_test(*files, {"permute": way}, watch)
        spent[way] = time.process_time() - began + start_up
        names = ("Pass 1 of 2", "Choosing landmarks", "Pass 2 of 2", "Concluding")
        table.append([way, *(f"{s:.2f}" for s in (start_up, *map(watch.seconds().get, names)))])
    row_permutations.embed = embed
    print_table(["4M rows, s", "Start-up", "Pass 1", "Landmarks", "Pass 2", "Conclusion"], table)
    print(f"The inner loop takes {spent['loop'] / spent['rows']:.0%} of the CPU time of `rows`.")
    print(f"--version takes {measure(*NYSMMD, '--version').seconds:.2f} s.\n")
