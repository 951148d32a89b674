"""Definitions, cuts and weights for each sample, against tables prepared by hand."""

import json
import os

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.tables.arrow.parquet import ParquetTable
from tests.support import assert_same_result, read, refusal, write_parquet

TABLE = {"a": [1.0, 2.0, 3.0], "M": [4.0, 5.0, 6.0], "w": [2.0, 0.0, 1.0]}
WHOLE = {"landmarks": 400, "sampler": "uniform", "bandwidth": 1.0}
ANALYSIS = {
    "define": {"ht": "sum(pt)", "r": "met / (1 + ht)"},
    "define_y": "met = MET_MeV / 1000",
    "where_y": "trigger",
    "weight_x": "gen * pu",
    "file_weight": {"tt*": 0.25},
    "columns": "ht,r",
}


@pytest.fixture
def by_hand(here, rng):
    """Writes the files of ANALYSIS, and gives the result from arrays."""
    parts = []
    for name, factor in (("mc/dy", 1), ("mc/tt", 0.25), ("data", None)):
        pt = [rng.exponential(30, size).tolist() for size in rng.poisson(2, 200)]
        met, pu, flag = rng.gamma(2, 9, 200), rng.uniform(1, 2, 200), rng.random(200) < 0.8
        own = {"met": met, "gen": 3.0 * flag, "pu": pu}
        own = own if factor else {"MET_MeV": met * 1000, "trigger": flag}
        write_parquet(f"{name}.parquet", {"pt": pt, "unused": met, **own})
        ht = np.array([sum(row) for row in pt])
        parts.append(np.c_[ht, met / (1 + ht), 3 * pu * (factor or 1)][flag])
    x, y = np.vstack(parts[:2]), parts[2]
    return two_sample_test(x[:, :2], y[:, :2], weight_x=x[:, 2], **WHOLE)


def test_an_analysis_equals_its_prepared_tables(by_hand, monkeypatch):
    asked, original = set(), ParquetTable.read
    monkeypatch.setattr(
        ParquetTable, "read", lambda t, names, *a: asked.update(names) or original(t, names, *a)
    )
    result = two_sample_test("mc", "data.parquet", **ANALYSIS, **WHOLE)
    assert (result.n_x, result.n_y, result.dropped_x) == (by_hand.n_x, by_hand.n_y, 0)
    assert result.n_eff_x == pytest.approx(by_hand.n_eff_x)
    assert result.statistic == pytest.approx(by_hand.statistic, rel=1e-3)
    assert asked == {"pt", "met", "gen", "pu", "MET_MeV", "trigger"}
    assert (result.define[0], result.file_weight) == ("ht = sum(pt)", ["tt*=0.25"])
    assert all(words in str(result) for words in ("Defined in Y", "Cut on Y", "gen * pu", "tt*"))


def test_shards_resume_and_power_take_it(by_hand, cli):
    words = ["mc", "data.parquet", "--define", "ht = sum(pt)", "--define", "r = met / (1 + ht)"]
    for name in ("define_y", "where_y", "weight_x", "columns"):
        words += [f"--{name.replace('_', '-')}", ANALYSIS[name]]
    words += ["--file-weight", "tt*=0.25", "--json"]
    expected = two_sample_test("mc", "data.parquet", **ANALYSIS)
    cli("plan", *words, "--shards", 2, "--work-dir", "d")
    for shard in (0, 1):
        cli("accumulate", "d", "--shard", shard)
    assert_same_result(json.loads(cli("combine", "d", "--json", "--explain").stdout), expected)
    for _ in range(2):
        assert_same_result(json.loads(cli("test", *words, "--work-dir", "e").stdout), expected)
    other = cli("test", *words, "--file-weight", "dy*=2", "--work-dir", "e", status=2)
    assert "differs in --file-weight" in other.stderr
    study = json.loads(cli("power", *words, "--size", 50, "--repeats", 2).stdout)
    assert (study["columns"], study["settings"]["where_y"]) == (["ht", "r"], "trigger")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"define": ["a = a * 2", "a = a + 1"], "where": "A > 4", "columns": "a"}, {"a": [5, 7]}),
        ({"define": ["m = -M", "z = m + M"], "columns": "m,z"}, {"m": [-4, -5, -6], "z": [0] * 3}),
        ({"define_x": "m = M / 2", "exclude": "a,w"}, {"M": [2, 2.5, 3]}),
        ({"define": "z = a", "define_x": "a = 7", "columns": "z"}, {"z": [7] * 3}),
        ({"define": "z = a", "define_x": "z = -z", "columns": "z"}, {"z": [-1, -2, -3]}),
        ({"define": "z = a + M", "na": 5, "columns": "z"}, {"z": [9]}),
        ({"weight": "w * M"}, {"a": [1, 3]}),
        ({"weight": "w * M", "columns": "M"}, {"M": [4, 6]}),
        ({"weight": "w * M", "where": "M > 4"}, {"a": [3], "M": [6]}),
        ({"define": "v = w * M", "weight": "v"}, {"a": [1, 3]}),
        ({"weight": 2, "columns": "a"}, {"a": [1, 2, 3]}),
    ],
)
def test_meaning(options, expected):
    assert read(TABLE, **options) == expected


def test_a_column_wins_over_an_expression_and_no_weight_hides_a_missing_cell():
    table = {"a": [1, np.nan, 3], "b": [0, 0, 0], "a*b": [1, 0, 1]}
    assert read(table, weight="a*b", missing="error")["a"] == [1, 3]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"define": "a == 1"}, "NAME = EXPRESSION"),
        ({"define_y": "z = aa"}, "--define-y z: no column aa"),
        ({"define": "a = 2 * a", "define_x": "a = a + 1"}, "either order"),
        ({"define": "z = 1", "define_x": "z = 2"}, "either order"),
        ({"weight_x": "w *"}, "--weight-x: expected"),
        ({"weight_x": 0}, "not positive"),
        ({"file_weight": "*.root=2"}, "matches no file"),
        ({"file_weight": "*=nan"}, "a glob and a number"),
        ({"where_x": "a > 1"}, "row 2 passes the cuts of both"),
    ],
)
def test_refusals(options, words):
    assert words in refusal(two_sample_test, TABLE, TABLE, **options)


def test_one_file_as_both_samples(here, rng):
    path = write_parquet("f.parquet", {"a": rng.normal(size=60), "i": np.arange(60)})
    os.link(path, "link.parquet")
    result = two_sample_test(path, path, where_x="i < 20", where_y="i >= 20", columns="a")
    assert (result.n_x, result.n_y) == (20, 40)
    cuts = {"where_x": "i <= 20", "where_y": "i >= 20"}
    assert "row 21 passes" in refusal(two_sample_test, path, "link.parquet", **cuts)
    assert two_sample_test(path, path, where="i > 9").n_y == 50
    halves = two_sample_test(path, define="odd = i % 2", split_by="odd", **cuts, weight_y="i - 21")
    assert (halves.n_x, halves.n_y, halves.columns) == (11, 19, ["a", "i"])
