"""Try every fault, or those whose names hold one of the arguments, each in a copy of the source."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.mutants.table import MUTANTS, ROOT

COPIED = ("nysmmd_cli", "tests", "benchmarks", "sample_data")
WORKERS = 2


def run_tests(tests, mutant=None):
    with TemporaryDirectory() as directory:
        for name in COPIED:
            shutil.copytree(ROOT / name, Path(directory, name))
        shutil.copy(ROOT / "pyproject.toml", directory)
        if mutant:
            source = Path(directory, mutant.path)
            source.write_text(mutant.applied(source.read_text("utf-8")), "utf-8")
        return subprocess.run(
            [sys.executable, "-m", "pytest", "-qx", "--tb=line", *(f"tests/{t}" for t in tests)],
            cwd=directory,
            env=os.environ | {"PYTHONPATH": directory, "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            check=False,
        )


def is_caught(mutant):
    try:
        run = run_tests([mutant.tests], mutant)
    except LookupError as error:
        print(f"STALE     {error}", flush=True)
        return False
    if run.returncode == pytest.ExitCode.TESTS_FAILED:
        failure = next(line for line in run.stdout.splitlines() if line.startswith(("FAIL", "ERR")))
        print(f"caught    {mutant.name}: {failure.split()[1]}", flush=True)
        return True
    verdict = "SURVIVED" if run.returncode == pytest.ExitCode.OK else "NOT RUN"
    print(f"{verdict:10}{mutant.name}\n{run.stdout}{run.stderr}", flush=True)
    return False


def main(words):
    chosen = [each for each in MUTANTS if not words or any(word in each.name for word in words)]
    if not chosen:
        sys.exit("No fault has such a name.")
    with ThreadPoolExecutor(WORKERS) as pool:
        unchanged = pool.submit(run_tests, sorted({mutant.tests for mutant in chosen}))
        caught = sum(pool.map(is_caught, chosen))
    if (run := unchanged.result()).returncode:
        sys.exit(f"{run.stdout}{run.stderr}The tests fail with no fault, so they prove nothing.")
    print(f"{caught} of {len(chosen)} faults were caught.")
    sys.exit(caught < len(chosen))


if __name__ == "__main__":
    main(sys.argv[1:])
