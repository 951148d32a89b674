"""Shards, Dask workers, the cost of saving, and many small files."""

import shutil
import subprocess
import time
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.harness import (
    NYSMMD,
    Stopwatch,
    nysmmd_test,
    parquet_pair,
    print_table,
    timed,
)
from nysmmd_cli.api import run_test
from nysmmd_cli.passes.work import directory


def _pass_two(files: list[Path], **options: object) -> float:
    run_test(*files, options, watch := Stopwatch())
    return watch.seconds()["Pass 2 of 2"]


def _shards(work: Path) -> None:
    command = [*NYSMMD, "accumulate", work, "--threads", "1", "-q", "--shard"]
    processes = [subprocess.Popen([*command, shard]) for shard in "01"]
    if any([process.wait() for process in processes]):  # noqa: C419
        raise SystemExit("A shard failed.")


def clusters(folder: Path) -> None:
    from distributed import LocalCluster

    files, work = parquet_pair(folder, 4_000_000), folder / "work"
    shutil.rmtree(work, ignore_errors=True)
    seconds = {
        "One thread": _pass_two(files, threads=1),
        "Two threads": _pass_two(files, threads=2),
    }
    plan = [*NYSMMD, "plan", *files, "--shards", "2", "--work-dir", work, "-q"]
    subprocess.run(plan, check=True, stdout=subprocess.DEVNULL)
    seconds["Two shards, with their start-up"] = timed(lambda: _shards(work))
    sizes = [(work / name).stat().st_size / 1e6 for name in ("plan.npz", "parts/part-00000.npz")]
    shutil.rmtree(work)
    loopback = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **loopback) as cluster:
        seconds["Two Dask workers"] = _pass_two(files, scheduler=cluster.scheduler_address)
    rows = [[name, f"{s:.1f}", f"{seconds['One thread'] / s:.2f}"] for name, s in seconds.items()]
    print_table(["Pass 2 on 4M rows", "Seconds", "Speed-up"], rows)
    print(f"The plan takes {sizes[0]:.1f} MB, and a part {sizes[1]:.1f} MB.")

    # Timed directly: the difference between two runs would be lost in their noise.
    write, saves = directory.write_archive, []
    directory.write_archive = lambda *arguments: saves.append(timed(lambda: write(*arguments)))
    began = time.perf_counter()
    run_test(*files, {"work_dir": work}, Stopwatch())
    print(f"{len(saves)} saves take {sum(saves) / (time.perf_counter() - began):.1%} of a run.\n")
    directory.write_archive = write
    shutil.rmtree(work)


def small_files(folder: Path) -> None:
    x, y = parquet_pair(folder, 2_000_000)
    (pieces := folder / "pieces").mkdir(exist_ok=True)
    table = pq.read_table(x)
    for index in range(2000):
        pq.write_table(table.slice(500 * index, 500), pieces / f"{index:04d}.parquet")
    runs = {"1 file": nysmmd_test(x, y), "2,000 files": nysmmd_test(pieces, y)}
    rows = [[name, f"{run.seconds:.1f}", f"{run.megabytes:.0f}"] for name, run in runs.items()]
    print_table(["X, a million rows", "Seconds", "Peak MB"], rows)
