"""The language of --where."""

import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nysmmd_cli import OptionError
from nysmmd_cli.expressions.parse import parse, quoted_name
from tests.support import refusal

COLUMNS = {
    "M": np.array([70, 90, 110, np.nan]),
    "q": np.array([1, 0, 255, 0], np.uint8),
    "f": np.array([0.1, 0.2, 0.1, 0.2], np.float32),
    "id": 4295806720000000000 + np.arange(4),
    "kind": np.array(["GG", "TT", None, "GG"], object),
    "E [GeV]": np.arange(4),
    "jet.pt[0]": np.arange(4),
}


def passing(text, columns=COLUMNS):
    return np.flatnonzero(parse(text).passes(columns, 4)).tolist()


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("80 < M < 100", [1]),
        ("abs(M - 100) <= 10 && !(M == 110)", [1]),
        ("not M > 80", [0]),
        ("M != 90", [0, 2]),
        ("M > 100 or kind == 'GG'", [0, 2, 3]),
        ('kind != "GG"', [1]),
        ("!q || -q < -200", [1, 2, 3]),
        ("q + q > 300", [2]),
        ("f == 0.1 and f <= 0.1 and not f > 0.1", [0, 2]),
        ("id == 4295806720000000001", [1]),
        ("`E [GeV]` % 2 == 1 and jet.pt[0] > 1", [3]),
        ("-2 ** 2 == -4 and 2 ** 3 ** 2 == 512 and 8 / 4 / 2 == 1 and q == true", [0]),
        ("(M > 80) & (q > 1)", [2]),
        ("(M > 100) | (q == 0)", [1, 2, 3]),
        ("~(M > 80)", [0]),
        ("(M > 80) ^ (q > 1)", [1]),
        ("q & 0x80 && (q & ~1) == 0xFEu && q >> 4 == 0b1111 && 1ULL << 3 + 1 == 16", [2]),
        ("(1 | 2 ^ 3 & 6) == 1 && (M & 4) != 0", [0, 2]),
        (
            "TMath::Abs(-M) > 80.5f && std::abs(q) < TMath::Pi() && fabs(np.arctan2(0, 1)) < 1.f",
            [1],
        ),
        ("TMath::Power(q, 2) == pow(255, 2) && TMath::Max(q, 3) == 255", [2]),
        ("q == 1 ? M < 80 : q == 0 ? M > 80 : false", [0, 1]),
        ("isin(id, 4295806720000000001, 4295806720000000003)", [1, 3]),
        ("isin(kind, ['TT', 'x']) || !isin(M, (70, 90))", [1, 2]),
        ("floor(id / 2) == 2147903360000000001", [2, 3]),
        ("id > 4.29580672e18", [1, 2, 3]),
        (" + ".join(["q"] * 3000) + " == 3000", [0]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_meaning(text, rows):
    assert passing(text) == rows


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("M = 90", "Write =="),
        ("M > 1 & q > 1", "write &&"),
        ("q & 2 != 0", "parentheses"),
        ("2 == q | 2", "parentheses"),
        ("!q & 2", "ambiguous"),
        ("M > 0 != q > 0", "parentheses"),
        ("M > 0 == q > 0", "parentheses"),
        ("M == 0 != q == 0", "parentheses"),
        ("0 < M > q", "parentheses"),
        ("q^2 > 4", "Write ** for a power"),
        ("sqrt(q^2 + 1) > 4", "Write ** for a power"),
        ("(f ^ q) > 4", "power, write **"),
        ("(f & 1) != 0", "bits of integers"),
        ("1 << -1", "shifts by"),
        ("id / 10 % 2", "last digits are lost"),
        ("id ** 30 % 2", "overflows"),
        ("(int)M > 1", "casts"),
        ("static_cast<int>(M) > 1", "casts"),
        ("Entry$ % 2", "no numbers"),
        ("Alt$(q, 0)", "where(Length$(x) > 2"),
        ("TMath::Sign(1, q)", "where(b >= 0"),
        ("ROOT::VecOps::DeltaPhi(M, q)", "delta_phi(b, a)"),
        ("q in (1, 2)", "isin("),
        ("q > 1;", "Leave it out"),
        ("q.at(0) > 1", "write q[0]"),
        ("q[q > 1].size() > 1", "Length$(x)"),
        ("q ? 1", "a ? b : c"),
        ("!M > 1", "ambiguous"),
        ("M + 2.0**62 * 1.5 / 1.5 == 4611686018427387905", "too many digits"),
        ("kind > 1", "text can only"),
        ("(M > 1", "closing"),
        ("open('x')", "no function open"),
        ("(" * 100 + "M" + ")" * 100, "40 levels"),
        ("-" * 5000 + "M", "40 levels"),
        ("M" * 30_000, "20,000"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, words):
    assert words in refusal(passing, text)


def _applied(parts):
    (left, first), (sign, function), (right, second) = parts
    return f"({left} {sign} {right})", lambda row: function(first(row), second(row))


def _joined(operands, operators):
    return st.tuples(operands, st.sampled_from(list(operators.items())), operands).map(_applied)


NUMBERS = st.recursive(
    st.sampled_from([("a", lambda row: row), ("2", lambda _: 2), ("abs(a)", abs)]),
    lambda inner: _joined(inner, {"+": operator.add, "-": operator.sub, "*": operator.mul}),
    max_leaves=5,
)
TRUTHS = st.recursive(
    _joined(NUMBERS, {"<": operator.lt, ">=": operator.ge, "==": operator.eq}),
    lambda inner: _joined(inner, {"and": min, "||": max, "and not": operator.gt}),
    max_leaves=4,
)


@given(TRUTHS)
def test_any_cut_agrees_with_python_row_by_row(cut):
    text, oracle = cut
    values = [-3, 0, 2, 5]
    assert passing(text, {"a": np.array(values)}) == [i for i, v in enumerate(values) if oracle(v)]


@settings(max_examples=300)
@given(st.text("M10x.e()<>=!&|^~?:$%/,[]+-*` '", max_size=12))
def test_any_text_parses_or_is_refused(text):
    try:
        columns = dict.fromkeys(parse(text).names, np.arange(4))
        assert set(passing(text, columns)) <= {0, 1, 2, 3}
    except OptionError as error:
        assert str(error).startswith("--where")


@given(st.text(min_size=1, max_size=8))
def test_any_name_can_be_spelled(name):
    assert parse(f"{quoted_name(name)} > 1").names == (name,)
