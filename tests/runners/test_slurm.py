"""The scripts of docs/slurm, under a mock of SLURM, and plans that must not be mistaken."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nysmmd_cli.runners import whole_test
from nysmmd_cli.runners.work.slurm import array_option
from tests.support import ROOT, assert_same_result, write_parquet

pytestmark = pytest.mark.usefixtures("slurm")

SAMPLES = ("x", "y", "--landmarks", "5", "--permutations", "19")
PROGRAMS = {
    "sbatch": 'n=$(($(ls jobs | wc -l) + 1)); { echo "# $*"; cat; } >jobs/$n; echo "$n;cluster"',
    "scontrol": 'echo "$SLURM_CONFIG"',
    "nysmmd": f'[[ $1 == "$KILLED" ]] && kill -KILL $$; exec "{sys.executable}" -m nysmmd_cli "$@"',
}


@pytest.fixture
def slurm(here, rng, monkeypatch):
    for name in ("x", "y"):
        write_parquet(name, rng.normal(size=(600, 2)))
    for folder in ("bin", "jobs"):
        os.mkdir(folder)
    for name, body in PROGRAMS.items():
        Path("bin", name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", str(here / "bin"), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("SLURM_CONFIG", "MaxArraySize = 1001")


@pytest.fixture
def used(cli, slurm):
    """A work directory with a finished run and its result."""
    cli("plan", *SAMPLES, "--shards", 1, "--work-dir", "d")
    cli("accumulate", "d", "--shard", 0)
    cli("combine", "d", "-o", "d/result.json")
    return Path("d/result.json").read_text()


def bash(script, *arguments, **environment):
    command = ["bash", script, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def submit(*arguments, **environment):
    """The files of the three jobs."""
    run = bash(ROOT / "docs/slurm/array.sh", *arguments, **environment)
    assert run.returncode == 0, run.stderr
    return [Path("jobs", str(int(run.stdout) - back)) for back in (2, 1, 0)]


def test_a_small_array_runs_more_shards_than_it_has_tasks(cli):
    work = "it's a $dir"
    plan, array, combine = submit(5, work, *SAMPLES, SLURM_CONFIG="MaxArraySize = 2")
    assert "--array=0-1\n" in array.read_text()
    assert "--dependency=afterok:1,afterany:2" in combine.read_text()
    for job, task in ((plan, ""), (array, "1"), (array, "0"), (combine, "")):
        assert bash(job, SLURM_ARRAY_TASK_ID=task).returncode == 0
    expected = json.loads(cli("test", *SAMPLES, "--json").stdout)
    assert_same_result(json.loads(Path(work, "result.json").read_text()), expected)


def test_pass_1_in_shards_publishes_only_once_all_have_run(cli):
    submit(2, "d", *SAMPLES, "--share-pass-1", TASKS="1")
    request, surveys, plan, array, combine = (Path("jobs", str(job)) for job in range(1, 6))
    assert "--dependency=afterok:1,afterany:2" in plan.read_text()
    assert "--dependency=afterok:3,afterany:4" in combine.read_text()
    assert bash(request).returncode == 0
    assert "missing: 0,1" in bash(plan).stderr
    assert "No result" in bash(combine).stderr
    for job in (surveys, plan, array, combine):
        assert bash(job, SLURM_ARRAY_TASK_ID="0").returncode == 0
    expected = json.loads(cli("test", *SAMPLES, "--json").stdout)
    assert_same_result(json.loads(Path("d/result.json").read_text()), expected)


@pytest.mark.parametrize(
    ("config", "last"),
    [
        ("MaxArraySize = 1001", 1000),
        ("MaxArraySize = 9000", 2499),
        ("MaxArraySize = 9000\nSchedulerParameters = defer,max_array_tasks=50", 49),
        ("", 999),
    ],
)
def test_the_array_stays_within_the_limit(config, last):
    text = submit(2500, "d", *SAMPLES, SLURM_CONFIG=config)[1].read_text()
    assert f"--array=0-{last}\n" in text
    assert text.endswith(f"--stride {last + 1}\n")


def test_the_advice_stays_within_the_limit(cli):
    advice = "--array=0-999, with `accumulate --stride 1000`"
    assert advice in cli("plan", *SAMPLES, "--shards", 1100, "--work-dir", "d").stdout
    assert advice in cli("combine", "d", status=2).stderr
    assert array_option([3, 1000]) == "--array=3,1000"
    assert array_option([7, 1003, 2007]).startswith("--array=3,7, with")


@pytest.mark.parametrize(
    ("options", "killed"), [("--seed=1", ""), ("--typo", ""), ("--help", ""), ("-q", "plan")]
)
def test_without_its_plan_a_submission_has_no_result(used, options, killed):
    plan, _, combine = submit(1, "d", *SAMPLES, options)
    assert not Path("d/result.json").exists()
    bash(plan, KILLED=killed)
    assert "No result" in bash(combine).stderr  # even if the dependency did not hold it back
    assert not Path("d/result.json").exists()
    assert Path("d/result.json.previous").read_text() == used


def test_only_the_latest_submission_publishes(used):
    first_plan, _, first_combine = submit(1, "d", *SAMPLES)
    assert bash(first_plan).returncode == 0
    plan, _, combine = submit(1, "d", *SAMPLES)
    assert bash(first_combine).returncode == 2
    assert not Path("d/result.json").exists()
    assert [bash(job).returncode for job in (plan, combine)] == [0, 0]
    assert Path("d/result.json").read_text() == used


def test_a_directory_of_other_files_is_left_alone():
    os.mkdir("d")
    Path("d/result.json").write_text("mine")
    assert "other files" in bash(ROOT / "docs/slurm/array.sh", 1, "d", *SAMPLES).stderr
    assert (os.listdir("d"), os.listdir("jobs")) == (["result.json"], [])


@pytest.mark.parametrize("output", ["-o r.json", "-qor.txt", "--output=r.json", "--output r.txt"])
def test_a_failed_resumable_job_leaves_no_earlier_result(cli, output):
    cli("test", *SAMPLES, *output.split())
    arguments = (*SAMPLES, "--work-dir", "d", *output.split())
    assert bash(ROOT / "docs/slurm/resume.sbatch", *arguments, KILLED="test").returncode
    assert [path.suffix for path in Path().glob("r.*")] == [".previous"]


def test_a_resumable_job_does_not_move_an_input():
    run = bash(ROOT / "docs/slurm/resume.sbatch", *SAMPLES, "--work-dir", "d", "-o", "x")
    assert "is an input" in run.stderr


def test_the_plan_of_another_run_is_refused(cli, used):
    cli("plan", *SAMPLES, "--seed", 1, "--shards", 1, "--work-dir", "e")
    shutil.copy("d/plan.npz", "e")
    shutil.copytree("d/parts", "e/parts")
    assert "another run" in cli("combine", "e", status=2).stderr


def test_a_run_does_not_plan_into_the_directory_that_replaced_its_own(cli, used, monkeypatch):
    make_plan, manifest = whole_test.make_plan, Path("d/nysmmd.json").read_text()

    def replaced_meanwhile(*arguments):
        Path("e/nysmmd.json").write_text(manifest)
        return make_plan(*arguments)

    monkeypatch.setattr(whole_test, "make_plan", replaced_meanwhile)
    assert "taken over" in cli("plan", *SAMPLES, "--shards", 1, "--work-dir", "e", status=2).stderr
    assert Path("e/nysmmd.json").read_text() == manifest
    assert not Path("e/plan.npz").exists()
