"""Run studies on every core. The exit status is 1 if a rate is outside its limits."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase
from functools import partial
from multiprocessing import get_context

from benchmarks.levels.table import STUDIES
from nysmmd_cli.support.cpus import available_cpus

SEEDS_PER_TASK = 25


def count(name: str, seeds: range) -> int:
    """Workers are sent a study's name, so that the table may hold lambdas."""
    return STUDIES[name].count(seeds)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.levels", description=__doc__)
    parser.add_argument("names", nargs="*", help="studies, groups such as scan, or globs")
    parser.add_argument("--list", action="store_true", help="name the studies, and run none")
    parser.add_argument("--repeats", type=int, help="in place of each study's own, for a try")
    given = parser.parse_args(arguments)
    if given.repeats is not None and given.repeats < 1:
        parser.error("--repeats must be at least 1")

    names: list[str] = []
    for pattern in given.names or ["*"]:
        found = [n for n in STUDIES if fnmatchcase(n, pattern) or n.startswith(f"{pattern}/")]
        if not found:
            parser.error(f"no study {pattern}; --list names them")
        names += [name for name in found if name not in names]
    if given.list:
        print(*names, sep="\n")
        return 0

    # Workers are spawned afresh, so their BLAS reads this.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print("| Study | Repeats | Rate | Limits | Verdict |\n| --- | --- | --- | --- | --- |")
    failed = []
    with ProcessPoolExecutor(available_cpus(), get_context("spawn")) as workers:
        for name in names:
            study = STUDIES[name]
            seeds = range(given.repeats or study.repeats)
            tasks = [seeds[start : start + SEEDS_PER_TASK] for start in seeds[::SEEDS_PER_TASK]]
            events = sum(workers.map(partial(count, name), tasks))
            if fault := study.fault(events, len(seeds)):
                failed.append(name)
            rate, limits = f"{events / len(seeds):.4f}", f"{study.least:g} to {study.most:g}"
            print(f"| {name} | {len(seeds)} | {rate} | {limits} | {fault or 'ok'} |", flush=True)
    if failed:
        print(f"Outside their limits: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0
