"""URLs wherever a path is taken, and the secrets in them."""

import json
import stat
import traceback
import zipfile
from base64 import b64encode
from pathlib import Path

import h5py
import pyarrow.parquet as pq
import pytest

from nysmmd_cli import InputError, monitor, two_sample_test
from nysmmd_cli.tables.samples import list_sample
from tests.support import write_parquet

pytest.importorskip("aiohttp")

SECRET = "hunter2"
SMALL = ("--landmarks", 8, "--permutations", 39)


@pytest.fixture
def signed(web, rng):
    """The URL of a name, on a server that wants both a password and a token."""
    for name, shift in (("x", 0), ("y", 0.5), ("up", 0.1)):
        write_parquet(web.folder / f"{name}.parquet", rng.random((300, 2)) + shift)
    with h5py.File(web.folder / "two.h5", "w") as file:
        file["long"], file["short"] = rng.random((70, 2)), rng.random((50, 2))
    web.token = SECRET
    web.authorization = "Basic " + b64encode(f"me:{SECRET}".encode()).decode()
    return lambda name: web.url(name).replace("//", f"//me:{SECRET}@") + f"?token={SECRET}"


def test_a_table_is_named_before_the_query_or_after_it(signed, web):
    result = two_sample_test(signed("two.h5:long"), signed("two.h5") + ":short", landmarks=8)
    assert (result.n_x, result.n_y) == (70, 50)
    web.token = None
    assert two_sample_test(signed("two.h5") + ":short", signed("two.h5:long")).n_x == 50


def test_a_colon_or_a_star_in_a_token_is_no_syntax(signed, web):
    web.token = f"{SECRET}*:long"
    [member] = list_sample([url := signed("two.h5") + "*:long"]).members
    assert (member.path, member.table, member.label) == (url, None, web.url("two.h5"))


def test_lists_here_and_there(signed, web, here, rng):
    write_parquet(local := here / "local.parquet", rng.random((3, 2)))
    (here / "list.txt").write_text(f"local.parquet\n{signed('two.h5:long')}\n")
    (web.folder / "list.txt").write_text("# relative to the list\nx.parquet\ntwo.h5:short\n")
    members = list_sample(["@list.txt", "@" + signed("list.txt")]).members
    assert [member.label for member in members] == [
        local.name,
        *map(web.url, ["two.h5:long", "x.parquet", "two.h5:short"]),
    ]


def test_a_remote_folder_gives_its_partition_keys(s3, here, rng):
    s3.publish(write_parquet(here / "a", rng.random((5, 2))), "keyed/run=3/a.parquet")
    for spec in ("keyed", "keyed/*/?.parquet"):
        assert [member.keys for member in list_sample([s3.url(spec)]).members] == [{"run": "3"}]


@pytest.mark.parametrize("entry", ["{}/x.parquet", "file://{}/x.parquet", "~/x.parquet"])
def test_a_remote_file_cannot_name_a_local_one(cli, signed, web, entry):
    entry, x = entry.format(web.folder), web.folder / "x.parquet"
    (web.folder / "list.txt").write_text(entry)
    (web.folder / "s.toml").write_text(f"[a]\nup.sample = '{entry}'")
    (web.folder / "t.toml").write_text(f"[a]\nup.sample = '@{entry}'")
    for arguments in (
        ["@" + signed("list.txt")],
        *([web.folder / "y.parquet", "--systematics", signed(n)] for n in ("s.toml", "t.toml")),
    ):
        message = cli("test", x, *arguments, status=2).stderr
        assert ("file://" if "://" in entry else "cannot name the local file") in message
        assert SECRET not in message


@pytest.mark.parametrize(
    "command",
    [
        *(f"test a b {flag}" for flag in ("-o", "--work-dir", "--plot", "--scores")),
        *("monitor a --save", "power a --size 9 -o", "combine", "accumulate --shard 0"),
    ],
)
def test_an_output_cannot_be_remote(cli, signed, web, command):
    message = cli(*command.split(), signed("out.csv"), status=2).stderr
    assert f"{web.url('out.csv')}: is a URL, and only inputs can be remote" in message
    assert not web.requests


def test_no_output_holds_a_secret(cli, signed, web, here):
    (web.folder / "s.toml").write_text("[a]\nup.sample = 'up.parquet'")
    x, y = signed("x.parquet"), signed("y.parquet")
    beside = ("--scale-from", signed("up.parquet"), "--file-weight", f"{x}=2")
    commands = [
        ("test", x, y, *SMALL, *beside, "--scores", "scores.parquet"),
        ("test", x, y, *SMALL, *beside, "--html", "test.html"),
        ("test", x, y, *SMALL, "--systematics", signed("s.toml")),
        ("power", x, y, "--size", 20, "--repeats", 1, *SMALL, *beside),
        ("monitor", x, y, "--file-weight", f"{x}=2", "--save", "good.nys", "--html", "runs.html"),
        ("inspect", x),
    ]
    for command in commands:
        for form in ([], ["--json"]):
            printed = cli(*command, *form).output
            assert SECRET not in printed
            assert web.url() in printed or (command[0], form) == ("inspect", ["--json"])
    assert SECRET not in str(pq.read_table("scores.parquet").to_pydict())
    assert not any(SECRET in Path(page).read_text() for page in ("test.html", "runs.html"))
    with zipfile.ZipFile("good.nys") as saved:
        assert not any(SECRET.encode() in saved.read(name) for name in saved.namelist())
    web.publish("good.nys", "good.nys")
    assert [run.name for run in monitor(signed("good.nys"), y).samples] == [web.url("y.parquet")]


def test_no_error_holds_a_secret(cli, signed, web):
    (web.folder / "cut.parquet").write_bytes((web.folder / "x.parquet").read_bytes()[:-9])
    x, refused = signed("x.parquet"), signed("y.parquet") + "0"
    for bad in (signed("no.parquet"), signed("cut.parquet"), signed("two.h5"), refused):
        for command in (("test", x), ("test", x, x), ("monitor", "--json", x)):
            printed = cli(*command, bad, status=2).output
            assert web.url() in printed
            assert SECRET not in printed
    for bad in (refused, Path(x)):
        with pytest.raises(InputError) as caught:
            two_sample_test(x, bad)
        assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_runs_that_differ_only_in_their_queries_stay_apart(signed, web):
    runs = [signed("y.parquet") + f"&run={run}" for run in (1, 2)]
    found = monitor(web.folder / "x.parquet", runs, run_by="file").samples
    assert [run.name for run in found] == [web.url(f"y.parquet ({run})") for run in (1, 2)]


def test_a_job_array_keeps_its_secrets_to_its_owner(cli, signed, web, here):
    pair = ("x.parquet", "y.parquet")
    local = cli("test", *(web.folder / name for name in pair), *SMALL, "--json").stdout
    (here / "w").mkdir(0o755)
    cli("plan", *map(signed, pair), *SMALL, "--shards", 2, "--work-dir", "w")
    assert stat.S_IMODE((here / "w").stat().st_mode) == 0o700
    for shard in (0, 1):
        cli("accumulate", "w", "--shard", shard)
    web.token = "renewed"  # adding up the parts needs no input
    printed = cli("combine", "w", "--json").stdout
    assert json.loads(printed)["statistic"] == pytest.approx(json.loads(local)["statistic"])
    assert SECRET not in printed
