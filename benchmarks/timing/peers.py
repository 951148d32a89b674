"""Against Compress Then Test and PTED. Run as a program, it times one of them in memory."""

import math
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.harness import Run, compare_runs, measure, nysmmd_test, parquet_pair, timed

PTED_LANDMARKS = 256  # it holds every row's distance to each of them


def _peer_run(name: str, files: list[Path], bandwidth: float) -> Run:
    """The seconds of the call alone, with the memory of its process."""
    run = measure(sys.executable, "-m", __name__, name, *files, bandwidth)
    return replace(run, seconds=float(run.output))


def peer(folder: Path) -> None:
    files = parquet_pair(folder, 524_288)
    bandwidth = nysmmd_test(*files, "--permute", "bins").result["bandwidth"]
    compare_runs(
        {
            "CTT": partial(_peer_run, "ctt", files, bandwidth),
            f"PTED, {PTED_LANDMARKS} landmarks": partial(_peer_run, "pted", files, bandwidth),
            "The default test": partial(nysmmd_test, *files),
            "`--permute bins`": partial(nysmmd_test, *files, "--permute", "bins"),
            "`--scan`": partial(nysmmd_test, *files, "--scan"),
        }
    )


def _seconds_in_memory(name: str, x_path: str, y_path: str, bandwidth: str) -> float:
    x, y = (np.column_stack(pq.read_table(path).columns).astype(float) for path in (x_path, y_path))
    if name == "ctt":
        from goodpoints.ctt import ctt

        return timed(partial(ctt, x, y, g=2, B=199, s=32, lam=math.sqrt(2) * float(bandwidth)))
    from pted import pted

    return timed(partial(pted, x, y, permutations=199, n_landmarks=PTED_LANDMARKS, rng=0))


if __name__ == "__main__":
    print(_seconds_in_memory(*sys.argv[1:]))
