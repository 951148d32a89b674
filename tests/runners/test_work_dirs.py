"""Job arrays, and resuming after a kill."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nysmmd_cli import two_sample_test
from nysmmd_cli.inputs import prepare
from nysmmd_cli.passes import survey
from nysmmd_cli.passes.accumulate import range_sums
from nysmmd_cli.runners import local as runner
from nysmmd_cli.runners.work.slurm import array_spec
from tests.support import NYSMMD, assert_same_result, plan_of, refusal, write_parquet

SMALL = ("--landmarks", 20, "--pool", 300)


@pytest.fixture
def files(here, rng):
    def columns(rows):
        holes = np.where(rng.random(rows) < 0.02, np.nan, rng.normal(size=rows))
        return {
            "a": rng.normal(size=rows),
            "b": holes,
            "w": rng.random(rows),
            "k": rng.random(rows) < 0.4,
        }

    for index, rows in enumerate((900, 0, 1, 4500)):
        write_parquet(f"x/{index}.pq", columns(rows), row_group_size=1000)
    table = np.column_stack(list(columns(2000).values()))
    np.savetxt("y.csv.gz", table, delimiter=",", header="a,b,w,k")


def run_array(cli, *arguments, shards=3, stdin=None):
    cli("plan", *arguments, "--shards", shards, "--work-dir", "d", stdin=stdin)
    for shard in range(shards):
        cli(
            "accumulate",
            "d",
            env={"SLURM_ARRAY_TASK_ID": str(shard), "SLURM_ARRAY_TASK_COUNT": "1"},
        )
    return json.loads(cli("combine", "d", "--json").stdout)


@pytest.mark.parametrize(
    "options",
    [
        "x y.csv.gz",
        "x y.csv.gz -c a --permutations 2500 --kernel laplace",
        "x y.csv.gz --permute bins --where w>0.2",
        "x --split-by k --permute bins --adaptive",
        "x --split-by k --scan --scale quantile",
        "x y.csv.gz --weight w --scan",
        "x --split-by k --weight w --method rff",
        "x y.csv.gz --method exact --where w<0.3 --ties random",
    ],
)
def test_shards_give_the_result_of_one_process(cli, files, options):
    arguments = (*options.split(), *(() if "exact" in options else SMALL))
    expected = json.loads(cli("test", *arguments, "--json").stdout)
    found = run_array(cli, *arguments)
    assert_same_result(found, expected)
    for key in ("warnings", "column_p_values"):
        assert found[key] == expected[key]


PLAN = plan_of(*np.random.default_rng(0).normal(size=(2, 3000)), landmarks=5, permutations=19)


@given(st.lists(st.integers(1, 5999), max_size=3, unique=True))
def test_any_ranges_add_up_to_the_whole(cuts):
    edges = [0, *sorted(cuts), 6000]
    merged = sum(range_sums(PLAN.job, 0, *edges[i : i + 2]).table for i in range(len(cuts) + 1))
    assert merged == pytest.approx(range_sums(PLAN.job, 0, 0, 6000).table, abs=1e-3)


def test_from_any_directory_after_a_move_and_with_a_pipe(cli, files, here, monkeypatch):
    options = ("x/3.pq", "-", *SMALL, "--explain", "--scores", "s.csv")
    piped = Path("x/0.pq").read_bytes()
    expected = json.loads(cli("test", *options, "--json", stdin=piped).stdout)
    os.remove("s.csv")
    cli("plan", *options, "--shards", 2, "--work-dir", "d", stdin=piped)
    shutil.move("d", "x/moved")
    monkeypatch.chdir("x")
    for shard in (1, 0, 1):
        cli("accumulate", "moved", "--shard", shard)
    found = json.loads(cli("combine", "moved", "--json").stdout)
    assert_same_result(found, expected)
    assert found["regions"] == expected["regions"]
    assert (here / "s.csv").exists()


def test_a_shard_reads_only_its_share_and_giant_groups_are_spooled(cli, here, rng, monkeypatch):
    monkeypatch.setattr(prepare, "_GIANT_GROUP_ROWS", 1500)
    for name, rows in (("a", 1000), ("b", 1000), ("giant", 2000)):
        write_parquet(f"in/{name}", {"v": rng.normal(size=rows)})
    cli("plan", "in/[ab]", "in/giant", "--shards", 4, "--work-dir", "d")
    os.remove("in/a")
    os.remove("in/giant")
    for shard in (1, 2, 3):
        cli("accumulate", "d", "--shard", shard)
    assert "in/a" in cli("accumulate", "d", "--shard", 0, status=2).stderr


def test_bad_parts_are_named_as_sbatch_takes_them(cli, files, here):
    run_array(cli, "x", "y.csv.gz", *SMALL, "--seed", 1, shards=7)
    shutil.move("d", "other")
    expected = run_array(cli, "x", "y.csv.gz", *SMALL, shards=7)
    parts = sorted((here / "d/parts").iterdir())
    parts[0].unlink()
    parts[1].write_bytes(parts[1].read_bytes()[:-1])
    parts[2].write_bytes(parts[2].read_bytes().replace(b"NUMPY", b"NUMPX"))
    shutil.copy(parts[3], parts[4])
    shutil.copy("other/parts/part-00006.npz", parts[6])
    assert "--array=0-2,4,6" in cli("combine", "d", status=2).stderr
    for shard in (0, 1, 2, 4, 6):
        cli("accumulate", "d", "--shard", shard)
    assert json.loads(cli("combine", "d", "--json").stdout) == expected
    assert "--array=0-6" in cli("accumulate", "d", "--shard", 7, status=2).stderr
    assert "is an input" in cli("combine", "d", "-o", "x/0.pq", status=2).stderr


@given(st.sets(st.integers(0, 30), min_size=1))
def test_array_specs_mean_their_shards(shards):
    spans = [list(map(int, span.split("-"))) for span in array_spec(sorted(shards)).split(",")]
    assert [i for span in spans for i in range(span[0], span[-1] + 1)] == sorted(shards)


def test_a_changed_input_is_refused_and_a_touched_one_is_not(cli, files):
    run_array(cli, "x", "y.csv.gz", *SMALL)
    os.utime("x/0.pq", (1, 1))
    cli("combine", "d")
    data = bytearray(Path("x/0.pq").read_bytes())
    data[100] ^= 1
    Path("x/0.pq").write_bytes(data)
    for command in (["combine", "d"], ["accumulate", "d", "--shard", 0]):
        assert "x/0.pq: changed" in cli(*command, status=2).stderr


def test_a_file_added_since_the_plan_is_refused(cli, files):
    run_array(cli, "x", "y.csv.gz", *SMALL)
    shutil.copy("x/0.pq", "x/new.pq")
    assert "new.pq" in cli("combine", "d", status=2).stderr


def test_a_work_directory_inside_a_sample_with_the_result_inside_it(cli, files):
    command = ("test", "x", "y.csv.gz", *SMALL, "--work-dir", "x/work", "-o")
    for _ in range(2):
        cli(*command, "x/work/result.json")
    assert "belongs to the work" in cli(*command, "x/work/nysmmd.json", status=2).stderr
    shutil.rmtree("x/work/spools")
    assert "spool is missing" in cli(*command, "out", status=2).stderr


def test_one_shard_may_run_twice_at_once(cli, files):
    cli("plan", "x", "y.csv.gz", *SMALL, "--shards", 1, "--work-dir", "d")
    twins = [subprocess.Popen([*NYSMMD, "accumulate", "d", "--shard", "0"]) for _ in range(2)]
    assert [twin.wait() for twin in twins] == [0, 0]
    assert os.listdir("d/parts") == ["part-00000.npz"]
    assert cli("combine", "d").stdout == cli("test", "x", "y.csv.gz", *SMALL).stdout


def test_a_finished_scan_is_told_again_from_its_work_directory(files):
    options = {"scan": True, "landmarks": 8}
    results = [two_sample_test("x", "y.csv.gz", work_dir=d, **options) for d in (None, "d", "d")]
    assert results[0] == results[1] == results[2]


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_other_runs_and_other_files_are_left_untouched(cli, files):
    cli("test", "x", "y.csv.gz", "-c", "typo", "--work-dir", "d", status=2)
    cli("test", "x", "y.csv.gz", *SMALL, "--work-dir", "d")
    before = contents(".")
    for arguments, words in (
        (["test", "x", "y.csv.gz", *SMALL, "--seed", 1, "--work-dir", "d"], "differs in --seed"),
        (["test", "y.csv.gz", "x", *SMALL, "--work-dir", "d"], "input files"),
        (["plan", "x", "y.csv.gz", *SMALL, "--shards", 2, "--work-dir", "d"], "--shards"),
        (["test", "y.csv.gz", "y.csv.gz", "--work-dir", "x"], "holds other files"),
        (["combine", "d"], "belongs to"),
        (["combine", "x"], "no work directory"),
    ):
        assert words in cli(*arguments, status=2).stderr
    assert contents(".") == before
    assert "need files" in refusal(two_sample_test, [1, 2], [3, 4], work_dir="e")


@pytest.mark.parametrize("step", ["survey_share", "chunk_sums"])
def test_an_interrupted_pass_goes_on_from_where_it_was(files, monkeypatch, step):
    for module in (prepare, survey):
        monkeypatch.setattr(module, "PARTITION_ROWS", 1000)
    original, calls = getattr(runner, step), []

    def watched(*arguments, **options):
        calls.append(arguments)
        if len(calls) == fatal_call:
            raise KeyboardInterrupt
        return original(*arguments, **options)

    monkeypatch.setattr(runner, step, watched)
    options = {"threads": 1, "landmarks": 20, "permutations": 7000}
    fatal_call = 0
    expected, whole = two_sample_test("x", "y.csv.gz", **options), len(calls)
    fatal_call = whole + 3
    with pytest.raises(KeyboardInterrupt):
        two_sample_test("x", "y.csv.gz", work_dir="d", **options)
    assert two_sample_test("x", "y.csv.gz", work_dir="d", **options) == expected
    assert len(calls) == 2 * whole + 1


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM, signal.SIGUSR1])
def test_after_a_signal_the_same_command_gives_the_same_result(cli, files, here, stop):
    (here / "tmp").mkdir()
    options = ["test", "x", "-", "--landmarks", "8", "--permutations", "20000", "--json", "-q"]
    # Saving at once lets the signal arrive in mid-run however fast the machine is.
    program = (
        "from nysmmd_cli.runners.work import directory; directory.SAVE_SECONDS = 0\n"
        "from nysmmd_cli.cli.main import main; main()"
    )
    with open("y.csv.gz", "rb") as piped:
        process = subprocess.Popen(
            [NYSMMD[0], "-c", program, *options, "--work-dir", "d", "--threads", "1"],
            stdin=piped,
            env=os.environ | {"TMPDIR": "tmp"},
        )
    while not (here / "d/tally.npz").exists() and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(stop)
    assert process.wait() == (-stop if stop == signal.SIGKILL else 128 + stop)
    assert stop == signal.SIGKILL or os.listdir("tmp") == []
    data = Path("y.csv.gz").read_bytes()
    assert cli(*options, "--work-dir", "d", stdin=data).stdout == cli(*options, stdin=data).stdout
