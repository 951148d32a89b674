"""Results and progress outlive full disks, closed streams, signals and passing faults."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from nysmmd_cli import InputError, two_sample_test
from nysmmd_cli.inputs import prepare
from nysmmd_cli.passes import survey
from nysmmd_cli.runners import local as runner
from tests.support import NYSMMD, refusal, write_parquet


@pytest.fixture(autouse=True)
def pair(here, rng):
    for name in ("x.pq", "y.pq"):
        write_parquet(name, {"a": rng.normal(size=3000), "same": np.ones(3000)}, row_group_size=500)


def shell(rest):
    command = f"{shlex.join(NYSMMD)} test x.pq y.pq --landmarks 8 --json {rest}"
    return subprocess.run(["bash", "-c", command], capture_output=True, text=True)


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_writing_to_stdout_by_name_keeps_the_log(name):
    Path("log").write_text("earlier\n")
    assert shell(f"-o {name} >> log").returncode == 0
    earlier, _, result = Path("log").read_text().partition("\n")
    assert (earlier, json.loads(result)["n_x"]) == ("earlier", 3000)


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_output_keeps_its_mode(cli, mode):
    Path("out").touch()
    os.chmod("out", mode)
    cli("test", "x.pq", "y.pq", "-o", "out")
    assert os.stat("out").st_mode & 0o777 == mode


@pytest.mark.parametrize(
    ("option", "name"), [("--scores", "s.csv"), ("--plot", "p.png"), ("-o", "out")]
)
def test_a_full_disk_does_not_cost_the_result(cli, option, name):
    os.symlink("/dev/full", name)
    outcome = cli("test", "x.pq", "y.pq", "--json", "--explain", option, name, status=2)
    assert json.loads(outcome.stdout) == two_sample_test("x.pq", "y.pq", explain=True).to_dict()
    assert f"{name}: cannot be written: No space" in outcome.stderr


def test_from_python_the_error_carries_the_result():
    os.symlink("/dev/full", "s.csv")
    with pytest.raises(InputError) as caught:
        two_sample_test("x.pq", "y.pq", scores="s.csv")
    assert caught.value.result == two_sample_test("x.pq", "y.pq")


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full"])
def test_a_useless_stderr_does_not_stop_the_work(redirection):
    run = shell(redirection)
    assert (run.returncode, len(json.loads(run.stdout)["warnings"])) == (0, 1)


@pytest.mark.parametrize(("redirection", "status"), [(">&-", 2), (">/dev/full", 1)])
def test_a_useless_stdout_is_an_error_of_one_line(redirection, status):
    run = shell(f"-x same {redirection}")
    assert (run.returncode, run.stderr.count("\n")) == (status, 1)
    assert "standard output" in run.stderr


SWALLOWING = """
import signal, time
from nysmmd_cli.runners import local as runner
from nysmmd_cli.__main__ import run

class Finaliser:
    def __del__(self):
        signal.raise_signal({})

def stall(*_, **__):
    Finaliser()
    try:
        time.sleep(60)
    finally:
        signal.raise_signal(signal.SIGTERM)
        time.sleep(0.2)
        print("cleaned up", flush=True)
    print("slept")

runner.survey_share = stall
run()
"""


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, -2), (signal.SIGTERM, 143)])
def test_a_signal_that_lands_in_a_finaliser_still_stops_the_run(number, status):
    command = [sys.executable, "-c", SWALLOWING.format(int(number)), "test", "x.pq", "y.pq"]
    run = subprocess.run(
        [*command, "--threads", "1"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (run.returncode, run.stdout) == (status, "cleaned up\n")
    assert run.stderr == f"Stopped by {number.name}.\n"


def test_a_file_name_in_the_scores_is_no_formula():
    os.rename("x.pq", "=1+1")
    two_sample_test("=1+1", "y.pq", scores="s.csv")
    assert Path("s.csv").read_text().splitlines()[1].startswith('"x","./=1+1",0,')


@pytest.mark.parametrize("link", ["virtual", "external"])
def test_a_change_behind_a_file_is_noticed(cli, rng, link):
    def write_source():
        with h5py.File("source.h5", "w") as file:
            file["a"] = rng.normal(size=100)

    write_source()
    with h5py.File("front.h5", "w") as file:
        if link == "virtual":
            layout = h5py.VirtualLayout((100,), float)
            layout[:] = h5py.VirtualSource("source.h5", "a", (100,))
            file.create_virtual_dataset("a", layout)
        else:
            file["a"] = h5py.ExternalLink("source.h5", "a")
    command = ("test", "front.h5", "y.pq", "--work-dir", "d")
    assert cli(*command).stdout == cli(*command).stdout
    assert "is an input" in cli(*command, "-o", "source.h5", status=2).stderr
    write_source()
    assert "source.h5, behind front.h5: changed" in cli(*command, status=2).stderr


@pytest.mark.parametrize("again", [{}, {"seed": 1}])
def test_a_passing_fault_keeps_the_progress_and_bars_no_other_command(monkeypatch, again):
    for module in (prepare, survey):
        monkeypatch.setattr(module, "PARTITION_ROWS", 1000)
    expected = two_sample_test("x.pq", "y.pq", **again)
    original, calls = runner.survey_share, []

    def flaky(*arguments, **options):
        calls.append(arguments)
        if len(calls) == 5:
            raise InputError("x.pq: Input/output error")
        return original(*arguments, **options)

    monkeypatch.setattr(runner, "survey_share", flaky)
    options = {"work_dir": "d", "threads": 1}
    assert "Input/output" in refusal(two_sample_test, "x.pq", "y.pq", **options)
    assert two_sample_test("x.pq", "y.pq", **options, **again) == expected
    assert len(calls) == 5 + (12 if again else 8)
