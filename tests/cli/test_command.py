"""The command: its streams, its exit statuses and its refusals."""

import json
import os
import shlex
import subprocess
import sys

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.report.progress import Log
from tests.support import BKG, NYSMMD, SIG, write_parquet


@pytest.fixture
def pair(here, rng):
    return [write_parquet(name, rng.normal(size=(200, 2))) for name in ("x.pq", "y.pq")]


def test_text_says_what_was_compared_and_what_it_means(cli):
    text = " ".join(cli("test", BKG, SIG).stdout.split())
    for words in ("20,000 rows", "10,000 rows", "mass, met", "a bound", "reject at", "yields"):
        assert words in text


def test_failing_to_reject_is_called_no_proof(cli, pair):
    assert "no proof" in cli("test", pair[0], pair[0], "--fail-on-reject").stdout


def test_json_is_the_python_result(cli, pair):
    outcome = cli("test", *pair, "--json", "--seed", 3)
    assert json.loads(outcome.stdout) == two_sample_test(*pair, seed=3).to_dict()
    assert outcome.stderr == ""


def test_fail_on_reject(cli):
    assert "reject" in cli("test", BKG, SIG, "--fail-on-reject", status=3).stdout


def test_output_goes_to_a_file_and_never_over_an_input(cli, pair, here):
    assert cli("test", *pair, "-o", "out.json").stdout == ""
    assert json.loads((here / "out.json").read_text())["n_x"] == 200
    before = (here / "x.pq").read_bytes()
    os.symlink("x.pq", "link")
    assert "is an input" in cli("test", *pair, "-o", "link", status=2).stderr
    assert "does not exist" in cli("test", *pair, "-o", "no/out", status=2).stderr
    cli("test", *pair, "-c", "nothing", "-o", "out.json", status=2)
    assert json.loads((here / "out.json").read_text())["n_x"] == 200
    assert (here / "x.pq").read_bytes() == before
    assert sorted(os.listdir()) == ["link", "out.json", "x.pq", "y.pq"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("x.pq z.pq", "z.pq: no such file"),
        ("x.pq", "two samples"),
        ("x.pq y.pq --split-by c0", "two samples"),
        ("x.pq y.pq --alpha 0.001", "--permutations 999"),
        ("x.pq y.pq --alpha nan", "--alpha"),
        ("x.pq y.pq --bandwidth 0", "--bandwidth"),
        ("x.pq y.pq --seed -1", "--seed"),
        ("x.pq y.pq --threads 0", "--threads"),
        ("x.pq y.pq --landmarks 100000", "10,000"),
        ("x.pq y.pq --landmarks 100 --pool 50", "Raise --pool"),
        ("x.pq y.pq --permutations 99999999999", "50,000,000"),
        ("x.pq y.pq --where c0>9", "x.pq: has 0 usable rows"),
        ("x.pq y.pq --delimiter ;", "is for text"),
        ("x.pq other.pq", "other.pq has a"),
        ("x.pq cut.pq", "cut.pq: cannot be read as Parquet"),
        ("x.pq empty", "empty: is empty"),
        ("x.pq holes.pq --missing error", "holes.pq: row 2 has a missing"),
        ("x.pq holes.pq", "holes.pq: has 1 usable row"),
        ("other.pq other.pq", "same constant"),
        ("x.pq huge.pq", "too large"),
        ("- -", "only once"),
    ],
)
def test_bad_input_gets_status_two_and_a_cause(cli, pair, here, arguments, words):
    write_parquet("other.pq", {"a": [1, 1]})
    write_parquet("holes.pq", np.array([[1, 2], [np.inf, 3]]))
    write_parquet("huge.pq", np.array([[1, 2], [1e300, 3]]))
    (here / "cut.pq").write_bytes((here / "x.pq").read_bytes()[:-30])
    (here / "empty").touch()
    outcome = cli("test", *arguments.split(), status=2)
    assert words in outcome.stderr
    assert outcome.stdout == ""


def test_pipes_are_spooled_and_the_spools_removed(here, pair):
    np.savetxt("y.csv", np.eye(2), header="c0,c1", delimiter=",")
    (here / "tmp").mkdir()
    command = f"cat x.pq | TMPDIR=tmp {shlex.join(NYSMMD)} test - <(gzip -c y.csv) --json"
    printed = subprocess.run(["bash", "-c", command], capture_output=True, check=True).stdout
    assert json.loads(printed)["statistic"] == two_sample_test("x.pq", "y.csv").statistic
    assert os.listdir("tmp") == []


def test_an_ascii_terminal_gets_ascii(pair):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*NYSMMD, "test", *pair], capture_output=True, env=environment, check=True)
    assert b"Nystrom" in run.stdout


def test_a_log_gets_few_plain_lines(capsys):
    log = Log(first_pause=0)
    log.stage("Pass 2 of 2", 200)
    log.advance(50)
    assert capsys.readouterr().err == "Pass 2 of 2: 25% after 0 s\n"


@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["test", "--help"]])
def test_help_imports_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", *NYSMMD[1:], *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in imports
    assert not any(name in imports for name in ("numpy", "scipy", "pyarrow", "h5py"))
