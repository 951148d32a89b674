"""Cuts whose meaning depends on the columns, or on the language that they were pasted from."""

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from tests.support import read, refusal, write_parquet

TABLE = {
    "x": np.arange(12) + 0.5,
    "q": np.arange(12) - 4,
    "ok": [True, False, None] * 4,
    "pt": [[1.0, 40.0]] * 12,
}


@pytest.mark.parametrize(
    ("cut", "code", "word"),
    [
        ("q % 2 == 1", "negative_remainder", "%"),
        ("q % 2 != -1", "negative_remainder", "%"),
        ("count((pt - 2) % 2 == -1) == 0", "negative_remainder", "%"),
        ("abs(q) % 2 == 1", None, None),
        ("q > 0 && q % 2 == 1", None, None),
        ("2 * q % 2 == 0", None, None),
        ("abs(q) / 2 == 1", "ambiguous_expression", "//"),
        ("abs(q) / 2 % 2 == 0", "ambiguous_expression", "//"),
        ("(abs(q) / 2) % 2 == 0", "ambiguous_expression", "//"),
        ("abs(q) / 2.0 == 1", None, None),
        ("x / 2 > 1 && q / 2 > 0.7", None, None),
        ("(q ^ 2) > 0", "ambiguous_expression", "**"),
        ("(q ^ 0x2) > 0", None, None),
        ("q < 010", "ambiguous_expression", "leading zero"),
        ("q == q == q", "ambiguous_expression", "&&"),
        ("count(pt * (pt > 30)) > 0", "ambiguous_expression", "zeros too"),
        ("count(ok * (pt > 30)) == 1", None, None),
    ],
)
def test_a_cut_warns_only_where_it_could_mean_something_else(here, cut, code, word):
    path = write_parquet("t", TABLE)
    result = two_sample_test(path, path, columns="x", where=cut, permutations=99)
    found = [w for w in result.warnings if w["message"].startswith("--where")]
    assert [w["code"] for w in found] == ([code] if code else [])
    assert all(word in w["message"] for w in found)


def test_a_tilde_negates_booleans_and_is_refused_as_the_truth_of_a_number(here):
    path = write_parquet("t", TABLE)
    for cut in ("~ok", "~ok & ~(q > 99)", "~good"):
        found = read(path, columns="q", define="good = ok && true", where=cut)
        assert found["q"] == [-3, 0, 3, 6]
    for cut in ("~q", "~q & ~q", "x > 0 && ~q", "(x > 0) | ~q"):
        assert "Write !x" in refusal(read, path, where=cut)


def test_pi_is_known_unless_a_column_has_that_name():
    table = {"x": [3.14, 3.15, 9.0]}
    assert read(table, where="x > pi && x < 2 * M_PI")["x"] == [3.15]
    assert read(table | {"pi": [0, 5, 5]}, where="x > pi")["x"] == [3.14, 9]
    assert read(table, define="pi = 4", where="x > pi")["x"] == [9]
