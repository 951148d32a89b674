"""A short run spends much of its time on imports, so it must make none that it has no use for."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

_RUN = """
import sys
from nysmmd_cli.cli.main import main

main(sys.argv[1:], standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""
_HEAVY = {"scipy", "h5py", "pandas", "rich", "matplotlib", "uproot", "dask", "distributed"}
_UNUSED = {*_HEAVY, "pyarrow.compute", "pyarrow.dataset", "nysmmd_cli.runners.monitor"}


@pytest.mark.parametrize(
    ("options", "spared"),
    [([], "nysmmd_cli.stats.scan.sums"), (["--scan"], "nysmmd_cli.passes.explain")],
)
def test_a_run_on_parquet_imports_nothing_large_that_it_does_not_use(tmp_path, options, spared):
    paths = [tmp_path / "x.parquet", tmp_path / "y.parquet"]
    for path, columns in zip(paths, np.random.default_rng(0).normal(size=(2, 3, 200)), strict=True):
        pq.write_table(pa.table(dict(zip("abc", columns, strict=True))), path)
    command = [sys.executable, "-c", _RUN, "test", *paths, "--landmarks", "8", *options]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(run.stderr.split())
    assert "pyarrow.parquet" in imported
    assert not imported & {*_UNUSED, spared, "nysmmd_cli.runners.work.archive"}
