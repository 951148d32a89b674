"""The scan against that of the released commit."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.harness import ROUNDS, Run, measure, nysmmd_test, parquet_pair, print_table, spread

RELEASED = "f0a7748"
_COMPILE = (
    "from hatch_build import FOLDER, Path, build; build(Path(FOLDER, 'loop.c'), Path(FOLDER))"
)


def _build(tree: Path) -> None:
    repository = Path(__file__).parents[2]
    archive = subprocess.check_output(["git", "archive", RELEASED], cwd=repository)
    subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    subprocess.run([sys.executable, "-c", _COMPILE], cwd=tree, check=True)


@contextmanager
def _released_tree() -> Iterator[Path]:
    """$BENCH_RELEASED names a checkout that is built already."""
    with tempfile.TemporaryDirectory(prefix="nysmmd-released-") as temporary:
        ready = os.environ.get("BENCH_RELEASED")
        tree = Path(ready or temporary)
        if not ready:
            _build(tree)
        if not any(tree.glob("nysmmd_cli/stats/loop-*.so")):
            raise SystemExit(f"{tree} does not hold {RELEASED} with its compiled loop.")
        compileall.compile_dir(tree / "nysmmd_cli", quiet=1)
        yield tree


def _released_test(tree: Path, *arguments: object) -> Run:
    # -P keeps the working directory, and so today's package, off the path.
    command = ("env", f"PYTHONPATH={tree}", sys.executable, "-P", "-m", "nysmmd_cli")
    return measure(*command, "test", *arguments, "--json", "-q")


def _time_and_memory(runs: Sequence[Run]) -> str:
    seconds, megabytes = np.median([(run.seconds, run.megabytes) for run in runs], axis=0)
    return f"{seconds:.1f} s, {megabytes:.0f} MB"


def scan(folder: Path) -> None:
    cases = {
        "4M × 14": parquet_pair(folder, 4_000_000),
        "40,000 × 400": parquet_pair(folder, 40_000, 400),
        "200,000 × 14, 9,999 permutations": [
            *parquet_pair(folder, 200_000),
            "--permutations",
            9999,
        ],
    }
    table = []
    with _released_tree() as tree:
        for name, case in cases.items():
            rounds = [
                (_released_test(tree, *case, "--scan"), nysmmd_test(*case, "--scan"))
                for _ in range(ROUNDS)
            ]
            cells = map(_time_and_memory, zip(*rounds, strict=True))
            table.append([name, *cells, spread(now.seconds / then.seconds for then, now in rounds)])
    print_table(["`--scan`", "Released", "Now", "Ratio of times"], table)
