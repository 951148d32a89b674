"""Pass 1 in shards gives the plan of a single process, or is refused."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from nysmmd_cli.passes import survey
from nysmmd_cli.runners.work.archive import fingerprint, read_archive
from tests.support import write_parquet

PLAN = ("plan", "x", "y", "--permutations", 39, "--shards", 3)
SYSTEMATICS = """[tilt]
up.weight = "w * (1 + 0.1 * tanh(a))"
"""


@pytest.fixture(autouse=True)
def samples(here, rng, monkeypatch):
    monkeypatch.setattr(survey, "_FILES_PER_SHARE", 1)
    for name in ("x/0", "x/1", "x/2", "x/3", "y/0", "y/1", "y/2"):
        columns = {"a": rng.normal(size=60), "b": rng.normal(size=60), "w": rng.uniform(1, 2, 60)}
        others = {"g": rng.integers(90, size=60), "empty": np.full(60, np.nan)}
        write_parquet(f"{name}.parquet", columns | others)
    Path("s.toml").write_text(SYSTEMATICS)


def shared(cli, *options, work="d"):
    """Whether `plan` left pass 1 to the shards, which have then run."""
    said = json.loads(cli(*PLAN, *options, "--work-dir", work, "--share-pass-1", "--json").stdout)
    if said["n_x"] is None:
        cli("accumulate", work, "--shard", 1)
        cli("accumulate", work, "--shard", 0, "--stride", 2)
    return said["n_x"] is None


def plan_in(work):
    return fingerprint(read_archive(Path(work, "plan.npz"))[0])


@pytest.mark.parametrize(
    ("options", "readings"),
    [
        ("-x empty --pool 50 --landmarks 8", 1),
        ("-x empty --weight w --where a>-1 --adaptive", 1),
        ("-x empty --group-by g", 1),
        ("-x empty --thin 2 --scale-from x", 1),
        ("-x empty --scan", 1),
        ("-x empty --scan --weight w --systematics s.toml", 2),
        ("", 2),
    ],
)
def test_the_plan_is_that_of_one_process_bit_for_bit(cli, options, readings):
    cli(*PLAN, *options.split(), "--work-dir", "one")
    assert [shared(cli, *options.split()) for _ in range(readings + 1)][-2:] == [True, False]
    assert plan_in("d") == plan_in("one")
    assert not list(Path("d").rglob("survey-*"))


def test_without_the_option_a_second_reading_runs_in_plan(cli):
    cli(*PLAN, "--work-dir", "one")
    shared(cli)
    os.rename("d", "moved")
    assert "runs here" in cli(*PLAN, "--work-dir", "moved").stderr
    assert plan_in("moved") == plan_in("one")


def test_missing_cut_and_foreign_shards_are_named(cli):
    shared(cli)
    shared(cli, work="e")
    os.remove("d/parts/survey-00000.npz")
    os.truncate("d/parts/survey-00001.npz", 500)
    shutil.copy("e/parts/survey-00002.npz", "d/parts")
    message = cli(*PLAN, "--work-dir", "d", status=2).stderr
    assert "pass 1 cannot be used (missing: 0; damaged: 1; from another plan or shard: 2" in message
    assert "the shards of pass 1" in cli("combine", "d", status=2).stderr
    assert "no shard 3" in cli("accumulate", "d", "--shard", 3, status=2).stderr
    cli("accumulate", "d", "--shard", 1)
    assert "--array=0,2" in cli(*PLAN, "--work-dir", "d", "--share-pass-1").stdout
    shutil.copy("e/survey-request.npz", "d")
    assert "another run" in cli("accumulate", "d", "--shard", 0, status=2).stderr


def test_other_options_or_changed_inputs_are_refused(cli):
    shared(cli)
    assert "--seed" in cli(*PLAN, "--seed", 1, "--work-dir", "d", status=2).stderr
    shutil.copy("y/0.parquet", "x/0.parquet")
    assert "changed since" in cli("accumulate", "d", "--shard", 0, status=2).stderr
    assert "changed since" in cli(*PLAN, "--work-dir", "d", status=2).stderr


def test_a_corrected_command_takes_over_from_a_failed_pass_1(cli):
    shared(cli, "--where", "a>99")
    cli(*PLAN, "--where", "a>99", "--work-dir", "d", status=2)
    assert shared(cli, "--where", "a>0")
