"""Expressions over lists, from every format, against plain Python and awkward."""

import math
import operator

import awkward as ak
import h5py
import numpy as np
import pyarrow as pa
import pytest
import uproot
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st
from pyarrow import feather

from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.expressions.parse import parse
from nysmmd_cli.inputs import prepare
from tests.support import read, refusal, write_parquet

PT = [[50.0, 20.0, 35.0], [], [0.0], [31.0, 90.0], []]
ETA = [[3.0, 0.5, -1.0], [], [0.0], [-2.5, 2.0], []]
NAN = math.nan


def objects(rows):
    column = np.empty(len(rows), object)
    column[:] = [np.array(row, float) for row in rows]
    return column


def written(form):
    path, table = f"f.{form}", pa.table({"pt": PT, "eta": ETA})
    if form == "parquet":
        write_parquet(path, table, row_group_size=2)
    elif form == "feather":
        feather.write_feather(table, path, chunksize=2)
    elif form == "root":
        with uproot.recreate(path) as file:
            file["t"] = {"pt": ak.Array(PT), "eta": ak.Array(ETA)}
    elif form == "h5":
        with h5py.File(path, "w") as file:
            for name, rows in (("pt", PT), ("eta", ETA)):
                file.create_dataset(name, data=objects(rows), dtype=h5py.vlen_dtype(float))
    elif form in ("fits", "ecsv"):
        Table({"pt": objects(PT), "eta": objects(ETA)}).write(path)
    elif form == "csv":
        with open(path, "w") as file:
            file.write("#column int i\n#column vector<double> pt\n#column vector<double> eta\n")
            for rows in zip(PT, ETA, strict=True):
                print(1, *(";".join(map(str, row)) for row in rows), sep=",", file=file)
    else:
        return table if form == "table" else {"pt": PT, "eta": ETA}
    return path


def values(sample, text, *earlier, **options):
    """In the rows where it is not missing."""
    return read(sample, define=[*earlier, f"raw = {text}"], columns="raw", **options)["raw"]


@pytest.mark.parametrize(
    "form", ["parquet", "feather", "root", "h5", "fits", "ecsv", "csv", "table", "dict"]
)
def test_every_format_gives_whole_lists(here, form):
    pt, eta = ak.Array(PT), ak.Array(ETA)
    good, sample = pt[abs(eta) < 2.4], written(form)
    expected = {
        "count(pt)": ak.num(pt),
        "count(pt > 30)": ak.sum(pt > 30, axis=1),
        "count((pt > 30) * (eta > 0))": ak.sum((pt > 30) & (eta > 0), axis=1),
        "count((pt > 30) * (count(pt) > 2))": ak.sum((pt > 30) & (ak.num(pt) > 2), axis=1),
        "count(pt & 1)": ak.sum(pt % 2 == 1, axis=1),
        "Sum$(pt > 30) + 10 * Length$(pt > 30)": ak.sum(pt > 30, axis=1) + 10 * ak.num(pt),
        "Max$(pt) + pt.size()": ak.fill_none(ak.max(pt, axis=1), 0) + ak.num(pt),
        "sum(good)": ak.sum(good, axis=1),
        "any(pt > 60)": ak.any(pt > 60, axis=1),
        "all(pt > 30)": ak.all(pt > 30, axis=1),
        "good[0]": ak.firsts(good),
        "pt[abs(eta) < 2.4][0] + min(pt) * max(eta)": ak.firsts(good)
        + ak.min(pt, axis=1) * ak.max(eta, axis=1),
    }
    for text, oracle in expected.items():
        found = values(sample, text, "good = pt[abs(eta) < 2.4]")
        assert found == ak.drop_none(oracle).tolist(), text


@pytest.mark.parametrize("form", ["parquet", "h5", "npz", "fits", "ecsv"])
def test_arrays_of_fixed_shape_are_lists(here, rng, form):
    block, path = rng.normal(size=(6, 2, 3)), f"f.{form}"
    columns = {"a": block, "i": np.arange(6.0)}
    if form == "parquet":
        write_parquet(path, columns | {"a": pa.FixedShapeTensorArray.from_numpy_ndarray(block)})
    elif form == "h5":
        with h5py.File(path, "w") as file:
            file.update(columns)
    elif form == "npz":
        np.savez(path, **columns)
    else:
        Table(columns).write(path)
    define = ["a = 2 * a", "s = sum(a[a > 0])", "m = mean(a[1])"]
    found = read(path, define=define, columns="s,m,a[1][2]")
    assert found["s"] == pytest.approx(2 * block.clip(0).sum(axis=(1, 2)))
    assert found["m"] == pytest.approx(2 * block[:, 1].mean(axis=1))
    assert found["a[1][2]"] == pytest.approx(2 * block[:, 1, 2])


@pytest.mark.parametrize("spooled", [False, True])
def test_nulls_and_flags(here, monkeypatch, spooled):
    monkeypatch.setattr(prepare, "_needs_spool", lambda *_: spooled)
    columns = {
        "pt": [[1.0, None], None, [], [4.0, -999.0]],
        "ok": [[True, None], None, [], [False, True]],
        "cut": [0.0, 0.0, None, None],
    }
    path = write_parquet("f.parquet", columns)
    assert values(path, "count(pt)") == [2, 0, 2]
    assert values(path, "count(ok)") == [1, 0, 1]
    assert values(path, "sum(pt)") == [0, -995]
    assert values(path, "sum(pt[ok])") == [1, 0, -999]
    assert values(path, "sum(pt)", na=-999) == values(path, "sum(pt)", na="pt=-999") == [0]
    assert values(path, "all(ok)") == [1, 0]
    assert values(path, "count(pt > cut)") == [1, 0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sum(pt * other)", "f.parquet: --define raw combines lists of unequal lengths, 1 and 2"),
        ("sum(pt[other > 0])", "in row 2"),
        ("sum(pt[pt])", "--define raw: [...] takes"),
        ("sum(pt[0])", "needs a list"),
        ("atan2(pt)", "takes 2 arguments"),
        ("pt[0", "closing ]"),
    ],
)
def test_refusals(here, text, words):
    path = write_parquet("f.parquet", {"pt": [[1.0], [2.0]], "other": [[1.0], [2.0, 3.0]]})
    assert words in refusal(values, path, text)
    assert "--where-x: gives a list" in refusal(values, path, "1", where_x="pt > 1")


@pytest.mark.parametrize(
    "name", ["tan", "asin", "acos", "atan", "tanh", "asinh", "atanh", "floor", "atan2", "hypot"]
)
def test_functions(name):
    numbers = (0.3, -2) if name in ("atan2", "hypot") else (0.3,)
    found = parse(f"{name}({', '.join(map(str, numbers))})").value({})
    assert found == pytest.approx(getattr(math, name)(*numbers))
    assert parse("delta_phi(3, -3)").value({}) == pytest.approx(6 - 2 * math.pi)


def _joined(operands, operators):
    def apply(parts):
        (left, first), (sign, function), (right, second) = parts
        return f"({left} {sign} {right})", lambda *cell: function(first(*cell), second(*cell))

    return st.tuples(operands, st.sampled_from(list(operators.items())), operands).map(apply)


LEAVES = [("a", lambda a, b, n: a), ("b", lambda a, b, n: b), ("n", lambda a, b, n: n)]
NUMBERS = st.recursive(
    st.sampled_from([*LEAVES, ("2", lambda *_: 2)]),
    lambda inner: _joined(inner, {"+": operator.add, "-": operator.sub, "*": operator.mul}),
    max_leaves=3,
)
MASKS = _joined(_joined(NUMBERS, {"<": operator.lt, "==": operator.eq}), {"&&": min, "or": max})
ENDINGS = {
    "count({})": len,
    "sum({})": sum,
    "min({})": lambda kept: min(kept, default=NAN),
    "max({})": lambda kept: max(kept, default=NAN),
    "mean({})": lambda kept: sum(kept) / len(kept) if kept else NAN,
    "any({})": any,
    "all({})": all,
    "{}[1]": lambda kept: kept[1] if len(kept) > 1 else NAN,
    "{}[-1]": lambda kept: kept[-1] if kept else NAN,
}
SMALL = st.integers(-3, 3)
ROWS = st.lists(st.tuples(st.lists(st.tuples(SMALL, SMALL), max_size=4), SMALL), max_size=5)


@given(NUMBERS, MASKS, ROWS)
def test_any_list_expression_agrees_with_python_row_by_row(number, mask, rows):
    columns = {
        name: Lists.of_rows([[pair[place] for pair in pairs] for pairs, _ in rows])
        for place, name in enumerate("ab")
    } | {"n": np.array([n for _, n in rows])}
    kept = [[number[1](*pair, n) for pair in pairs if mask[1](*pair, n)] for pairs, n in rows]
    for ending, oracle in ENDINGS.items():
        text = ending.format(f"(0 * a + {number[0]})[b == b && {mask[0]}]")
        np.testing.assert_allclose(parse(text).value(columns), [float(oracle(k)) for k in kept])
