"""Shards, Dask workers, the cost of saving, and many small files."""

import os
import shutil
import subprocess
import time
from pathlib import Path
from statistics import median
from unittest.mock import patch

import pyarrow.parquet as pq

from benchmarks.harness import (
    NYSMMD,
    ROUNDS,
    Stopwatch,
    compare,
    parquet_pair,
    print_table,
    spread,
    timed,
)
from nysmmd_cli.api import run_test
from nysmmd_cli.runners.work import directory

PIECES = 2000
KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25)}


def _pass_two(files: list[Path], **options: object) -> float:
    run_test(*files, options, watch := Stopwatch())
    return watch.seconds()["Pass 2 of 2"]


def _shards(work: Path) -> None:
    command = [*NYSMMD, "accumulate", work, "--threads", "1", "-q", "--shard"]
    processes = [subprocess.Popen([*command, shard]) for shard in "01"]
    if any([process.wait() for process in processes]):  # noqa: C419
        raise SystemExit("A shard failed.")


def _dask(files: list[Path], workers: int, environment: dict[str, str]) -> float:
    from distributed import LocalCluster

    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    # This also undoes what Dask itself puts in the environment.
    with (
        patch.dict(os.environ, environment),
        LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", **loopback
        ) as cluster,
    ):
        return _pass_two(files, scheduler=cluster.scheduler_address)


def clusters(folder: Path) -> None:
    files, work = parquet_pair(folder, 4_000_000), folder / "work"
    shutil.rmtree(work, ignore_errors=True)
    plan = [*NYSMMD, "plan", *files, "--shards", "2", "--work-dir", work, "-q"]
    rounds = []
    for _ in range(ROUNDS):
        subprocess.run(plan, check=True, stdout=subprocess.DEVNULL)
        rounds.append(
            {
                "Two threads": _pass_two(files, threads=2),
                "Two shards, with their start-up": timed(lambda: _shards(work)),
                "One thread": _pass_two(files, threads=1),
                "Two Dask workers, keeping freed memory": _dask(files, 2, KEEP_FREED_MEMORY),
                "Two Dask workers, with Dask's defaults": _dask(files, 2, {}),
                "One Dask worker, with Dask's defaults": _dask(files, 1, {}),
            }
        )
        sizes = [(work / n).stat().st_size / 1e6 for n in ("plan.npz", "parts/part-00000.npz")]
        shutil.rmtree(work)
    rows = [
        [
            name,
            f"{median(seconds[name] for seconds in rounds):.1f}",
            spread(seconds["One thread"] / seconds[name] for seconds in rounds),
        ]
        for name in sorted(rounds[0], key=lambda name: name != "One thread")
    ]
    print_table(["Pass 2 on 4M rows", "Seconds", "Speed-up"], rows)
    one, two = (f"{n}, with Dask's defaults" for n in ("One Dask worker", "Two Dask workers"))
    print(f"Two Dask workers against one: {spread(r[one] / r[two] for r in rounds)}.")
    print(f"The plan takes {sizes[0]:.1f} MB, and a part {sizes[1]:.1f} MB.")

    # Timed directly: the difference between two runs would be lost in their noise.
    write, saves = directory.write_archive, []
    directory.write_archive = lambda *arguments: saves.append(timed(lambda: write(*arguments)))
    began = time.perf_counter()
    run_test(*files, {"work_dir": work}, Stopwatch())
    print(f"{len(saves)} saves take {sum(saves) / (time.perf_counter() - began):.1%} of a run.\n")
    directory.write_archive = write
    shutil.rmtree(work)


def pieces_of_x(folder: Path) -> Path:
    if not (pieces := folder / "pieces").exists():
        pieces.mkdir()
        table = pq.read_table(parquet_pair(folder, 2_000_000)[0])
        rows = len(table) // PIECES
        for index in range(PIECES):
            pq.write_table(table.slice(rows * index, rows), pieces / f"{index:04d}.parquet")
    return pieces


def small_files(folder: Path) -> None:
    x, y = parquet_pair(folder, 2_000_000)
    compare({"X in 1 file": [x, y], f"X in {PIECES:,} files": [pieces_of_x(folder), y]})
