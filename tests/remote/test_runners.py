"""Work directories and Dask, on remote files."""

import json
from types import SimpleNamespace

import numpy as np
import pyarrow.parquet as pq
import pytest

from nysmmd_cli import InputError, two_sample_test
from nysmmd_cli.api import run_test
from nysmmd_cli.report.result import as_result
from nysmmd_cli.support.progress import Progress
from tests.support import write_parquet

pytest.importorskip("aiohttp")

SMALL = {"landmarks": 8, "permutations": 39, "pool": 500}


@pytest.fixture
def pair(web, rng):
    for name in "xy":
        write_parquet(web.folder / name, rng.random((2000, 2)))
    return web.url("x"), web.url("y")


def assert_as_local(found, web):
    local = two_sample_test(web.folder / "x", web.folder / "y", **SMALL)
    assert (found.statistic, found.p_value) == pytest.approx((local.statistic, local.p_value))


def test_work_resumes_after_the_server_has_gone_and_come_back(web, pair, here, monkeypatch):
    monkeypatch.setenv("NYSMMD_REMOTE_RETRIES", "0")
    stages = []

    class Watching(Progress):
        def stage(self, name, total=None):
            stages.append(name)
            if stages.count(name) == 1 and name == "Choosing landmarks":
                web.stop()

    options = SMALL | {"work_dir": "w"}
    with pytest.raises(InputError, match=web.url()):
        run_test(*pair, options, Watching())
    web.start()
    assert_as_local(as_result(run_test(*pair, options, Watching())), web)
    assert sum(name.startswith("Pass 1") for name in stages) == 1


@pytest.mark.parametrize("flags", [[], ["--share-pass-1"]])
def test_a_shard_notices_a_file_that_was_replaced(cli, web, pair, flags):
    cli("plan", *pair, "--landmarks", 8, "--shards", 2, "--work-dir", "w", *flags)
    content = (web.folder / "x").read_bytes()
    (web.folder / "x").write_bytes(content[:100] + bytes(8) + content[108:])
    assert "changed since" in cli("accumulate", "w", "--shard", 0, status=2).stderr


def test_shards_share_pass_1_of_a_file_read_in_part_and_a_downloaded_one(cli, web, pair, rng):
    rows = rng.random((2000, 2))
    names = ",".join(pq.read_schema(web.folder / "x").names)
    np.savetxt(web.folder / "y", rows, delimiter=",", header=names, comments="")
    options = [word for name, value in SMALL.items() for word in (f"--{name}", value)]
    plan = ("plan", *pair, *options, "--shards", 2, "--work-dir", "w")
    for flags in (["--share-pass-1"], []):
        assert ("Pass 1 waits" in cli(*plan, *flags).stdout) == bool(flags)
        cli("accumulate", "w", "--shard", 0, "--stride", 1)
    assert_as_local(SimpleNamespace(**json.loads(cli("combine", "w", "--json").stdout)), web)


@pytest.mark.filterwarnings("ignore")
def test_dask_workers_read_from_the_server(web, pair):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        found = two_sample_test(*pair, scheduler=cluster.scheduler_address, **SMALL)
    assert_as_local(found, web)
