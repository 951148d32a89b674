"""Work directories of every released format still open."""

import json
import shutil

import pytest

from nysmmd_cli.runners.work import directory
from tests.support import ROOT, assert_same_result

STORED = ROOT / "tests/stored/format-1"


@pytest.mark.parametrize("name", ["rows", "bins", "exact", "weights"])
def test_a_stored_job_array_of_format_1_still_opens(cli, name):
    """Never write these directories again: they stand for what users have on disk."""
    shutil.copytree(STORED / name, "d")
    assert "--array=1" in cli("combine", "d", status=2).stderr
    cli("accumulate", "d", "--shard", 1)
    found = json.loads(cli("combine", "d", "--json", "--explain").stdout)
    expected = json.loads((STORED / f"{name}.json").read_text())
    assert_same_result(found, expected)
    assert found.keys() >= expected.keys()


def test_a_stored_run_of_format_1_still_resumes(cli):
    shutil.copytree(STORED / "resume", "d")
    options = ("-", "--split-by", "k", "--landmarks", 6, "--permutations", 2100, "--json")
    outcome = cli("test", *options, "--work-dir", "d", stdin=(STORED / "input.csv").read_bytes())
    assert "Resuming" in outcome.stderr
    assert_same_result(json.loads(outcome.stdout), json.loads((STORED / "resume.json").read_text()))


def test_a_later_format_or_other_random_numbers_are_refused(cli, here, monkeypatch):
    shutil.copytree(STORED / "rows", "d")
    monkeypatch.setattr(directory, "random_fingerprint", lambda: "other")
    assert "other random numbers" in cli("accumulate", "d", "--shard", 1, status=2).stderr
    monkeypatch.setattr(directory, "FORMAT_VERSION", 0)
    assert "Upgrade" in cli("combine", "d", status=2).stderr


@pytest.mark.parametrize("name", ["scan", "weighted-scan", "systematics"])
def test_a_stored_job_array_of_format_2_still_opens(cli, name):
    """Nor these. Their input was piped, so its rows are in their spools."""
    stored = ROOT / "tests/stored/format-2"
    shutil.copytree(stored / name, "d")
    cli("accumulate", "d", "--shard", 1)
    found = json.loads(cli("combine", "d", "--json", "--explain").stdout)
    expected = json.loads((stored / f"{name}.json").read_text())
    # The stored p-value of the yields took the counts as Gaussian, which was wrong.
    key = "shape_p_value" if expected["yields"] else "p_value"
    assert found[key] == pytest.approx(expected[key], rel=1e-3)
    assert_same_result(found | {"p_value": 0}, expected | {"p_value": 0}, 1e-3)
    assert found.keys() >= expected.keys()


FINISHED = {
    "scan": "-x w --scan",
    "weighted-scan": "--weight w --scan",
    "systematics": "--weight w --systematics s.toml --landmarks 6 --permutations 2100",
}


@pytest.mark.parametrize("name", FINISHED)
def test_a_finished_run_of_format_2_gives_its_result_again(cli, here, name):
    """Nor these. Their tallies hold the findings, or the means of the variations."""
    stored = ROOT / "tests/stored/format-2/finished"
    shutil.copytree(stored / name, "d")
    # A run knows its inputs by their absolute paths, which a fixture cannot hold.
    manifest, toml = here / "d/nysmmd.json", shutil.copy(stored / "s.toml", here.resolve())
    placed = f'"path": {json.dumps(toml)}'
    manifest.write_text(manifest.read_text().replace('"path": "s.toml"', placed))
    options = ("-", "--split-by", "k", *FINISHED[name].split(), "--json", "--work-dir", "d")
    outcome = cli("test", *options, stdin=(stored / "input.csv").read_bytes())
    assert "Resuming" in outcome.stderr
    found, expected = json.loads(outcome.stdout), json.loads((stored / f"{name}.json").read_text())
    assert_same_result(found, expected)
    for finding in expected["findings"] or ():
        finding |= {"ratio": None, "ratio_error": None}  # which format 2 did not hold
    for key in ("findings", "column_p_values", "views"):
        assert found[key] == expected[key], key
    for new, old in zip(found["nuisances"] or (), expected["nuisances"] or (), strict=True):
        assert (new["name"], new["pull"]) == (old["name"], pytest.approx(old["pull"], rel=1e-3))


FORMAT_3 = ROOT / "tests/stored/format-3"


@pytest.mark.parametrize("name", ["grouped-scan", "thinned"])
def test_a_stored_job_array_of_format_3_still_opens(cli, name):
    """Nor these."""
    shutil.copytree(FORMAT_3 / name, "d")
    assert "--array=1" in cli("combine", "d", status=2).stderr
    cli("accumulate", "d", "--shard", 1)
    found = json.loads(cli("combine", "d", "--json").stdout)
    expected = json.loads((FORMAT_3 / f"{name}.json").read_text())
    assert_same_result(found, expected)
    assert found.keys() >= expected.keys()


def test_a_job_array_of_format_3_goes_on_between_the_shards_of_pass_1(cli, here):
    """Nor this. Shard 0 has read X, and shard 1 has yet to read Y."""
    shutil.copytree(FORMAT_3 / "pass-1", "d")
    manifest = here / "d/nysmmd.json"
    for name in ("x.csv", "y.csv"):
        placed = f'"path": {json.dumps(shutil.copy(FORMAT_3 / name, here.resolve()))}'
        manifest.write_text(manifest.read_text().replace(f'"path": "{name}"', placed))
    options = "x.csv y.csv -x g --weight w --landmarks 6 --permutations 199"
    plan = ("plan", *options.split(), "--shards", 2, "--work-dir", "d")
    assert "pass 1 cannot be used (missing: 1)" in cli(*plan, status=2).stderr
    cli("accumulate", "d", "--shard", 1)
    cli(*plan)
    cli("accumulate", "d", "--shard", 0, "--stride", 1)
    found = json.loads(cli("combine", "d", "--json").stdout)
    assert_same_result(found, json.loads((FORMAT_3 / "pass-1.json").read_text()))
