"""Speed and memory of the whole process, as ratios within one run."""

import compileall
import math
import os
import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
import pyarrow.parquet as pq

import nysmmd_cli
from benchmarks import monitoring, problems, readers, remote, scale
from benchmarks.harness import (
    NYSMMD,
    ROUNDS,
    Stopwatch,
    as_table,
    compare,
    measure,
    nysmmd_test,
    parquet_pair,
    print_table,
    run_parts,
    spread,
    timed,
)
from benchmarks.paper import ctt_rejects
from nysmmd_cli.api import run_test
from nysmmd_cli.stats.nulls import rows as row_permutations


def product_rate() -> float:
    """Float32 operations a second, on all CPUs."""
    matrix = np.ones((4096, 4096), np.float32)
    multiply = partial(np.matmul, matrix, matrix, out=matrix.copy())
    return 2 * 4096**3 / median(timed(multiply) for _ in range(3))


def rate(folder: Path) -> None:
    files = parquet_pair(folder, 4_000_000)
    gaussians = [folder / f"correlated-{name}.parquet" for name in "xy"]
    for path, rows in zip(
        gaussians, problems.correlated(np.random.default_rng(0), 0.63, 100_000), strict=True
    ):
        pq.write_table(as_table(rows), path)
    rounds = []
    for _ in range(ROUNDS):
        before, plain, after = (
            product_rate(),
            nysmmd_test(*files, "--landmarks", 1024),
            product_rate(),
        )
        bins = nysmmd_test(*files, "--permute", "bins")
        sigma = nysmmd_test(*gaussians, "--permute", "bins", "--permutations", 3_500_000)
        with patch.dict(os.environ, NYSMMD_LOOP="numpy"):
            slow_rows, slow_bins = (nysmmd_test(*files, "--permute", w) for w in ("rows", "bins"))
        machine = (before + after) / 2
        ours = 2 * 4e6 * 1024 * (200 + 14) / plain.seconds
        rounds.append(
            {
                "Matrix product, GFLOP/s": machine / 1e9,
                "4M rows, `rows`, s": plain.seconds,
                "Share of the product's rate": ours / machine,
                "The NumPy loop's time over that": slow_rows.seconds / plain.seconds,
                "4M rows, `bins`, s": bins.seconds,
                "The NumPy loop's time with `bins` over that": slow_bins.seconds / bins.seconds,
                "`rows` over `bins`": plain.seconds / bins.seconds,
                "3.5M permutations, s": sigma.seconds,
                "That over 4M `rows`": sigma.seconds / plain.seconds,
                "Its z": sigma.result["z"],
                "Its memory, MB": sigma.megabytes,
            }
        )
    figures = [
        [name, *(f"{f(r[name] for r in rounds):.3g}" for f in (median, min, max))]
        for name in rounds[0]
    ]
    print_table(["", "Median", "Least", "Most"], figures)


def growth(folder: Path) -> None:
    small = parquet_pair(folder, 2_000_000)
    cases = {
        "2M × 14": small,
        "20M × 14": parquet_pair(folder, 20_000_000),
        "11M × 28": parquet_pair(folder, 11_000_000, 28),
        "2M × 14, one thread": [*small, "--threads", 1],
        "2M × 14, `--adaptive`": [*small, "--adaptive"],
        "2M × 14, `--explain --scores`": [
            *small,
            "--explain",
            "--scores",
            folder / "scores.parquet",
        ],
        "10k × 14, 200,000 permutations": [
            *parquet_pair(folder, 10_000),
            "--permutations",
            200_000,
        ],
    }
    compare(cases)


def scan(folder: Path) -> None:
    files, small = parquet_pair(folder, 4_000_000), parquet_pair(folder, 200_000)
    cases = {
        "4M × 14, the default test": files,
        "4M × 14": [*files, "--scan"],
        "40k × 400": [*parquet_pair(folder, 40_000, 400), "--scan"],
        "200k × 14": [*small, "--scan"],
        "200k × 14, 999 permutations (3σ)": [*small, "--scan", "--permutations", 999],
        "200k × 14, 35,000 permutations": [*small, "--scan", "--permutations", 35_000],
    }
    compare(cases)


def morphed(folder: Path) -> None:
    weight = "1 + 0.01 * c13"
    weighted = [*parquet_pair(folder, 2_000_000), "--weight-x", weight, "--scan"]
    scales = (
        f"[s{n}]\nup.define = 'c{n} = 1.01 * c{n}'\ndown.define = 'c{n} = 0.99 * c{n}'"
        for n in range(5)
    )
    tilts = (f"[t{n}]\nup.weight = '{weight} + 0.01 * c{n}'" for n in range(5, 10))
    (path := folder / "morphed.toml").write_text("\n".join([*scales, *tilts]))
    larger = [*parquet_pair(folder, 4_000_000), *weighted[2:]]
    compare(
        {
            "2M × 14, the weighted scan": weighted,
            "With 10 nuisances": [*weighted, "--systematics", path],
            "The same on 4M rows": [*larger, "--systematics", path],
        }
    )


def variations(folder: Path) -> None:
    weight = "1 + 0.01 * c13"
    weighted = [*parquet_pair(folder, 2_000_000), "--weight-x", weight]
    cases = {"2M × 14, weighted": weighted}
    for count in (10, 20):
        tilts = [f"0.001 * c{n % 14} ** {1 + n // 14}" for n in range(count)]
        tables = (
            f"[v{n}]\nup.weight = '{weight} + {tilt}'\ndown.weight = '{weight} - {tilt}'"
            for n, tilt in enumerate(tilts)
        )
        (file := folder / f"{count}.toml").write_text("\n".join(tables))
        cases[f"With {count} nuisances, each two weights"] = [*weighted, "--systematics", file]
    compare(cases)


def peer(folder: Path) -> None:
    from goodpoints.ctt import ctt

    table = []
    for pooled in (524_288, 2_097_152):
        files = parquet_pair(folder, pooled)
        x, y = (np.column_stack(pq.read_table(path).columns).astype(float) for path in files)
        rounds = []
        for _ in range(ROUNDS * 2_097_152 // pooled):  # a short run averages less of the drift
            ours = [nysmmd_test(*files, "--permute", way) for way in ("rows", "bins")]
            width = math.sqrt(2) * ours[0].result["bandwidth"]
            theirs = timed(partial(ctt, x, y, g=2, B=199, s=32, lam=width))
            rounds.append([theirs, *(run.seconds for run in ours)])
        theirs, *ways = np.transpose(rounds)
        cells = [cell for way in ways for cell in (f"{median(way):.2f}", spread(way / theirs))]
        table.append([f"{pooled:,}", f"{median(theirs):.2f}", *cells])
    print_table(["Pooled rows", "CTT, s", "`rows`, s", "Ratio", "`bins`, s", "Ratio"], table)


def _decisions(seed: int) -> list[bool]:
    x, y = problems.correlated(np.random.default_rng([seed, 1]), 0.6, 4096)
    tests = [
        nysmmd_cli.two_sample_test(x, y, permute=way, seed=seed, threads=1)
        for way in ("rows", "bins")
    ]
    return [ctt_rejects(x, y, 2, 32, seed, "standard"), *(test.reject for test in tests)]


def peer_power(_: Path) -> None:
    rates = problems.repeated(_decisions, 400).mean(axis=0)
    print_table(
        ["Power at ρ = 0.6, n = 4096", "CTT", "`rows`", "`bins`"], [["400 repeats", *rates]]
    )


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


if __name__ == "__main__":
    compileall.compile_dir(Path(nysmmd_cli.__file__).parent, quiet=1)  # as an installation does
    parts = (
        rate,
        growth,
        scan,
        variations,
        morphed,
        peer,
        peer_power,
        stages,
        readers.readers,
        readers.wide,
        remote.remote,
        monitoring.monitor,
        scale.clusters,
        scale.small_files,
    )
    run_parts({part.__name__: part for part in parts})
