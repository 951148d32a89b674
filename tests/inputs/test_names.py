"""Aliases, arrays of fixed shape, large integers, and what is said of untested numbers."""

import shlex

import h5py
import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from tests.support import read, refusal, warning, write_parquet

pytestmark = pytest.mark.usefixtures("here")
CUBE = np.arange(24.0).reshape(4, 2, 3)


@pytest.mark.parametrize(
    ("options", "cells"),
    [
        ({}, ["00", "01", "02", "10", "11", "12"]),
        ({"columns": "s[1]"}, ["10", "11", "12"]),
        ({"columns": "s", "exclude": "s[0],s[1][1]"}, ["10", "12"]),
        ({"columns": "s[0][1]:s[0][2]"}, ["01", "02"]),
    ],
)
def test_cells_of_an_array(options, cells):
    expected = {f"s[{i}][{j}]": CUBE[:, int(i), int(j)].tolist() for i, j in cells}
    assert read({"s": CUBE}, **options) == expected


def test_an_array_in_a_cut_or_out_of_its_shape():
    assert read({"s": CUBE, "a": range(4)}, where="s[1][0] > 10") == {"a": [2, 3]}
    assert "s[0][0]" in refusal(read, {"s": CUBE}, where="s > 1")
    assert "shape [2, 3]" in refusal(read, {"s": CUBE}, columns="s[2]")


def test_the_suggested_words_test_what_was_passed_over():
    path = write_parquet("t", {"a": [1.0, 2, 3], "jet's pt": [[1], [2, 3], [4]]})
    message = warning(two_sample_test(path, path), "untested_numbers")
    first, second = message.partition("as in ")[2].split(", or give each element a row with ")
    _, words = shlex.split(first)
    assert two_sample_test(path, path, columns=words).columns == ["jet's pt[0]"]
    assert shlex.split(second) == ["-c", "jet's pt", "--explode"]
    assert not two_sample_test(path, path, columns="a").warnings
    assert "-c 'pt[0]'" in refusal(read, write_parquet("lists", {"pt": [[1], [2, 3]]}))


def matrix(path, values, names=None):
    with h5py.File(path, "w") as file:
        file["m"] = values
        if names:
            file["m_names"] = np.array(list(names), "S")
    return path


def test_positions_stay_valid_names_and_never_mix_columns_up(rng):
    rows = rng.normal([0, 5, 10], size=(50, 3))
    x = matrix("x.h5", rows, "abc")
    for y in (
        matrix("1.h5", rows[:, ::-1], "cba"),
        matrix("2.h5", rows),
        matrix("3.h5", rows, "uvw"),
    ):
        for columns in ("c0,c1", "c0:c1", "c[01]"):
            result = two_sample_test(x, y, columns=columns)
            assert (result.columns, result.p_value) == (["c0", "c1"], 1)
    assert two_sample_test(x, "1.h5", exclude="c0", where="c2 > 0").columns == ["b", "c"]


def test_a_number_that_is_also_a_name_needs_backticks():
    table = {"3": [0, 1, 2], "1": [5, 6, 7]}
    for cut in ("3 > 0.5", "`1` > 0 && abs(3) > 0.5", "3"):
        assert "`3`" in refusal(read, table, where=cut)
    assert read(table, where="`1` > 3 && `3` > 0.5")["1"] == [6, 7]
    assert read(table, where="true")["1"] == [5, 6, 7]


@pytest.mark.parametrize("base", [2**53, 2**63 + 4])
def test_large_integers_split_exactly_or_not_at_all(here, base):
    labels = np.array([base, base, base + 1, base + 1, base + 1], np.uint64)
    path = write_parquet("t", {"a": np.arange(5.0), "k": labels})
    found = two_sample_test(path, split_by="k")
    assert (found.n_x, found.n_y, found.split_by) == (2, 3, f"k={base},{base + 1}")
    assert two_sample_test(path, split_by=f"k={base + 1},{base}").n_x == 3
    assert read(path, columns="a,k", na=f"k={base + 1}")["a"] == [0, 1]
    (here / "t.csv").write_text("a,k\n" + "".join(f"0.{i},{k}\n" for i, k in enumerate(labels)))
    assert two_sample_test("t.csv", split_by="k").split_by == found.split_by
    (here / "t.csv").write_text((here / "t.csv").read_text() + "0.9,\n")
    assert two_sample_test("t.csv", split_by="k").split_by == found.split_by
    (here / "t.csv").write_text((here / "t.csv").read_text() + "0.9,0.5\n")
    assert "beyond 2^53" in refusal(two_sample_test, "t.csv", split_by="k")


def test_dropped_rows_are_blamed_on_their_column(cli, rng):
    def holes(share):
        return np.where(rng.random(2000) < share, np.nan, rng.random(2000))

    x, y = ({"even": holes(0.3), "odd one": holes(s), "w": holes(0.01)} for s in (0, 0.25))
    result = two_sample_test(x, y, weight="w")
    assert "-x 'odd one'" in warning(result, "uneven_dropped")
    assert result.dropped_by["the weight w"] == np.isnan([x["w"], y["w"]]).sum()
    path = write_parquet("t", {"a": holes(0), "b": np.append(holes(0)[1:], np.nan)})
    assert "b (2 rows)" in cli("test", path, path).stdout


def test_a_flag_is_no_identifier(rng):
    x, y = ({"a": rng.random(200), "passesID": rng.random(200) < 0.5} for _ in range(2))
    assert two_sample_test(x, y).warnings == []


def test_cuts_on_large_integers(here):
    path = write_parquet("t", {"a": [1.0, 2.0], "k": [-(2**60), -(2**60) - 1]})
    assert read(path, where=f"k == {-(2**60) - 1}")["a"] == [2]
    assert read(path, where=f"{-(10**17)} < a < {10**17}")["a"] == [1, 2]
    assert read(path, where=f"-k == {2**60 + 1}")["a"] == [2]
