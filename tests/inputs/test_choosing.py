"""Files of a sample, its columns, and splits."""

import json

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from tests.support import read, refusal, warning, write_parquet

pytestmark = pytest.mark.usefixtures("here")


def test_a_spark_directory_with_hive_keys(here):
    for run, values in ((1, [1.0, 2.0]), (2, [3.0, 4.0, 5.0])):
        write_parquet(f"d/run={run}/part-0", {"a": values})
    write_parquet("d/_temporary/0/part-0", {"a": [9.0]})
    for name in ("_SUCCESS", ".part-0.crc", "README.md"):
        (here / "d" / name).write_text("words")
    (here / "d/list.txt").write_text("# runs\r\nrun=1/part-0\r\n\r\nd/run=2/part-0\r\n")
    assert read("@d/list.txt") == {"a": [1, 2, 3, 4, 5]}
    (here / "d/list.txt").unlink()
    assert read("d") == read("d/**/part-*") == read("d/run=*") == {"a": [1, 2, 3, 4, 5]}
    assert read("d", where="run == 2") == {"a": [3, 4, 5]}
    result = two_sample_test("d", split_by="run")
    assert (result.n_x, result.n_y) == (2, 3)
    assert "README.md" in warning(result, "files_passed_over")


def test_files_of_one_sample_that_differ_are_named():
    write_parquet("d/one", {"a": [1.0], "b": [2.0]})
    write_parquet("d/two", {"A ": [3.0]})
    assert "d/two: has no column b, which d/one has" in refusal(read, "d")
    assert read("d", exclude="b") == {"a": [1, 3]}
    assert "twice" in refusal(read, ["d/one", "d/./one"])


NAMES = ["jet_1", "jet_2", "jet_*", "m(a,b)", "E[GeV]", "a:b", "eta"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"columns": "jet_?,eta"}, ["jet_1", "jet_2", "jet_*", "eta"]),
        ({"columns": "jet_*"}, ["jet_*"]),
        ({"columns": "jet_[12]"}, ["jet_1", "jet_2"]),
        ({"columns": "eta, m(a,b),E[GeV],a:b"}, ["eta", "m(a,b)", "E[GeV]", "a:b"]),
        ({"columns": ["E[GeV]:eta"], "exclude": "a:b"}, ["E[GeV]", "eta"]),
        ({"exclude": "j*,*[GeV],ETA"}, ["m(a,b)", "a:b"]),
    ],
)
def test_patterns(options, expected):
    assert list(read(dict.fromkeys(NAMES, (1, 2)), **options)) == expected


@pytest.mark.parametrize("option", ["columns", "exclude", "where", "split_by"])
def test_a_mistyped_name_gets_the_nearest(option):
    assert "Did you mean eta" in refusal(read, dict.fromkeys(NAMES, (1, 2)), **{option: "etta"})


def test_names_match_across_case_only_without_a_rival(rng):
    x = {name: rng.normal(size=9) for name in ("PT", "E", "e")}
    y = {name: rng.normal(size=9) for name in (" pt", "e")}
    result = two_sample_test(x, y)
    assert result.columns == ["PT", "e"]
    assert "numeric columns: E." in warning(result, "unshared_columns")


@pytest.mark.parametrize(
    ("labels", "split_by", "sizes"),
    [
        ([1, 1, 1, -1, -1, np.nan], "k", (2, 3)),
        ([True, True, False, False, False, False], "k=true,false", (2, 4)),
        (["s", "b", "b", "b", "s", "o"], "k=s,b", (2, 3)),
        (np.array([0.1, 0.1, 0.2, 0.2, 0.2, 0.3], np.float32), "k=0.1,0.2", (2, 3)),
    ],
)
def test_split(labels, split_by, sizes):
    result = two_sample_test({"a": np.arange(6.0), "k": labels}, split_by=split_by)
    assert (result.n_x, result.n_y, result.columns) == (*sizes, ["a"])


def test_a_split_needs_two_values():
    table = {"a": np.arange(6.0), "k": [0, 0, 1, 1, 2, 2]}
    assert "--split-by k=0,1" in refusal(two_sample_test, table, split_by="k")
    assert two_sample_test(table, split_by="k", where="k > 0").split_by == "k=1,2"
    assert "k = 7: has 0 usable rows" in refusal(two_sample_test, table, split_by="k=0,7")


def test_sentinels():
    table = {"a": np.array([1, -99.9, 3], np.float32), "b": [-1, 2, 3], "c": [-1, 0, 0]}
    assert read(table, na=[-99.9, "b=-1"], exclude="c") == {"a": [3], "b": [3]}
    assert read(table, na=-1, columns="b", where="c == 0 or c == -1") == {"b": [2, 3]}
    assert "not used" in refusal(read, table, na="c=1", columns="a")


def test_constant_and_empty_columns(rng):
    def sample(level):
        return {
            "a": rng.normal(size=50),
            "same": [3] * 50,
            "level": [level] * 50,
            "no": [np.nan] * 50,
        }

    result = two_sample_test(sample(1), sample(2))
    assert result.columns == ["a", "level"]
    assert result.reject
    assert "same" in warning(result, "constant_column")
    assert "no" in warning(result, "empty_column")
    assert "missing values, in no" in refusal(two_sample_test, sample(1), sample(2), columns="a,no")


def test_repeated_cuts_must_all_pass(cli):
    path = write_parquet("t.parquet", {"a": np.arange(100.0)})
    cuts = ("--where", "a < 10 || a >= 80", "--where", "a < 90")
    result = json.loads(cli("test", path, path, *cuts, "--json").stdout)
    assert (result["n_x"], result["where"]) == (20, "(a < 10 || a >= 80) && (a < 90)")
    cli("test", path, path, "--where", "a < 1) || (a > 1", "--where", "a < 90", status=2)


def test_inspect(cli, here):
    (here / "t.csv").write_text(",pt,kind\n0,1.5,a\n1,2.5,b\n")
    (table,) = json.loads(cli("inspect", "t.csv", "--json").stdout)["tables"]
    assert table["rows"] == 2
    assert [(c["name"], c["testable"]) for c in table["columns"]] == [
        ("c0", False),
        ("pt", True),
        ("kind", False),
    ]
    assert "pandas index" in cli("inspect", "t.csv").stdout


def test_names_are_never_markup_or_terminal_codes(cli, rng):
    names = ["pt[gev]", "a[/b]", ":x:", "\x1b[31mred"]
    write_parquet("t", {name: rng.normal(size=9) for name in names})
    for arguments in (["inspect", "t"], ["test", "t", "t"]):
        printed = cli(*arguments).stdout
        assert all(name in printed for name in (*names[:3], "\\x1b[31mred"))
        assert "\x1b" not in printed
