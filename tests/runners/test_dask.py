"""--scheduler, against a real cluster of worker processes on loopback."""

import json
import os
import signal
import socket
import sys

import numpy as np
import pytest
from distributed import Client, LocalCluster

from nysmmd_cli import monitor, two_sample_test
from nysmmd_cli.api import run_test
from nysmmd_cli.report.result import as_result
from nysmmd_cli.runners import dask_client as runner
from nysmmd_cli.support.progress import Progress
from tests.support import assert_same_result, refusal, write_parquet

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.xdist_group("dask")]
SMALL = {"landmarks": 16, "pool": 1000, "permutations": 39}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def pair(here, rng):
    rows = {"x": 60_000, "y": 10_000}
    return [write_parquet(name, rng.random((count, 3))) for name, count in rows.items()]


@pytest.mark.parametrize(
    "options",
    [{}, {"permute": "bins", "adaptive": True}, {"weight": "c2", "explain": True}, {"scan": True}],
)
def test_it_gives_the_result_of_one_process(client, pair, options):
    found = two_sample_test(*pair, scheduler=client.scheduler.address, **SMALL, **options)
    assert_same_result(found, two_sample_test(*pair, **SMALL, **options))


def test_definitions_and_systematics(client, pair, here):
    (here / "s.toml").write_text("[a]\nup.define = 'c0 = c0**1.02'\n[b]\nup.weight = '9 + c1'")
    options = {
        "define": "s = c0 + c1",
        "where_x": "c2 < 2",
        "systematics": "s.toml",
        "landmarks": 16,
    }
    found = two_sample_test(*pair, scheduler=client.scheduler.address, **options)
    expected = two_sample_test(*pair, **options)
    assert found.residual_p_value == expected.residual_p_value
    assert found.nuisances[0] == pytest.approx(expected.nuisances[0], abs=1e-4)


def test_a_scheduler_file_and_text_in_a_work_directory(client, cli, pair, here):
    (here / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    np.savetxt("y.csv.gz", np.eye(3))
    command = ("test", "x", "y.csv.gz", "--json")
    found = cli(*command, "--scheduler", "scheduler.json", "--work-dir", "d")
    assert_same_result(json.loads(found.stdout), json.loads(cli(*command).stdout))


def test_a_worker_killed_in_mid_run_changes_nothing(client, pair):
    victims = list(client.run(os.getpid).values())[:1]

    class Killing(Progress):
        def stage(self, name, total=None):
            self.name = name

        def advance(self, steps):
            if self.name == "Pass 2 of 2" and victims:
                os.kill(victims.pop(), signal.SIGKILL)

    options = {"scheduler": client.scheduler.address, "permutations": 999, "landmarks": 64}
    found = as_result(run_test(*pair, options, Killing()))
    assert not victims
    assert_same_result(found, two_sample_test(*pair, permutations=999, landmarks=64))
    client.wait_for_workers(2)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("absent", "cannot import nysmmd"),
        ("version", "has nysmmd 9.9"),
        ("blind", "x cannot be seen"),
    ],
)
def test_a_worker_that_cannot_do_the_work(client, pair, fault, words):
    def spoil(fault):
        import os
        import sys

        import nysmmd_cli

        sys.unspoilt = nysmmd_cli, nysmmd_cli.__version__, os.access
        if fault == "absent":
            sys.modules["nysmmd_cli"] = None
        elif fault == "version":
            nysmmd_cli.__version__ = "9.9"
        else:
            os.access = lambda *_: False

    def mend():
        import os
        import sys

        package, package.__version__, os.access = sys.unspoilt
        sys.modules["nysmmd_cli"] = package

    worker = list(client.nthreads())[:1]
    client.run(spoil, fault, workers=worker)
    try:
        message = refusal(two_sample_test, *pair, scheduler=client.scheduler.address)
    finally:
        client.run(mend, workers=worker)
    assert words in message
    assert worker[0] in message


def test_no_scheduler_gives_an_error_and_no_hang(cli, pair, here, monkeypatch):
    monkeypatch.setattr(runner, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        (here / "stale.json").write_text(json.dumps({"address": address}))
        (here / "half.json").write_text('{"addr')
        for scheduler, words in (
            (address, "cannot be reached"),
            ("stale.json", "may be stale"),
            ("half.json", "holds no address"),
            ("absent.json", "Start the scheduler"),
        ):
            assert words in cli("test", *pair, "--scheduler", scheduler, status=2).stderr


def test_no_workers_gives_an_error_and_no_hang(pair):
    with LocalCluster(n_workers=0, **LOOPBACK) as empty:
        options = {"scheduler": empty.scheduler_address, "worker_timeout": 0.3}
        assert "no workers" in refusal(two_sample_test, *pair, **options)


def test_the_extra_is_named(pair, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "nysmmd[dask]" in refusal(two_sample_test, *pair, scheduler="scheduler.json")


def test_monitor(client, here, rng):
    good = write_parquet("good", {"a": rng.normal(size=2000), "run": np.arange(2000) // 200})
    new = write_parquet("new", {"a": rng.normal(size=300), "run": np.zeros(300)})
    found = monitor(good, new, run_by="run", scheduler=client.scheduler.address)
    assert found == monitor(good, new, run_by="run")
