"""Parquet files behind a slow HTTP server, against the same files on disk."""

from pathlib import Path
from statistics import median

from benchmarks.harness import ROUNDS, nysmmd_test, parquet_pair, print_table, spread
from tests.remote.web import WebServer

DELAY_SECONDS = 0.05
CASES = {"All 14 columns": [], "2 of 14 columns": ["-c", "c0,c1"]}


def remote(folder: Path) -> None:
    files = parquet_pair(folder, 4_000_000)
    size = sum(path.stat().st_size for path in files)
    table = []
    with WebServer(folder) as server:
        server.delay = DELAY_SECONDS
        urls = [server.url(path.name) for path in files]
        for name, options in CASES.items():
            rounds = []
            for _ in range(ROUNDS):
                server.reset()
                near, far = nysmmd_test(*files, *options), nysmmd_test(*urls, *options)
                if near.result["p_value"] != far.result["p_value"]:
                    raise AssertionError("The remote files give another p-value.")
                rounds.append((near, far))
            table.append(
                [
                    name,
                    f"{median(near.seconds for near, _ in rounds):.1f}",
                    spread(far.seconds / near.seconds for near, far in rounds),
                    spread(far.megabytes / near.megabytes for near, far in rounds),
                    server.requests,
                    f"{server.bytes_sent / size:.2f}",
                ]
            )
    header = ["4M rows", "Local, s", "Ratio of times", "Of memory", "Requests", "Share fetched"]
    print_table(header, table)
