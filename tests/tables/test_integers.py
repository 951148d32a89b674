"""Integers beyond 2^53, against Python's own."""

import json
import operator

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import uproot
from astropy.io.votable import from_table
from astropy.table import MaskedColumn, Table
from hypothesis import given, settings
from hypothesis import strategies as st

from nysmmd_cli import two_sample_test
from nysmmd_cli.columns.cells import HAS_WIDE
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.expressions.parse import parse
from nysmmd_cli.inputs import prepare
from nysmmd_cli.tables.arrow.cells import cells
from tests.support import read, refusal, write_parquet
from tests.tables import test_lh5 as lh5

pytestmark = pytest.mark.skipif(not HAS_WIDE, reason="long double is only a double here")

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "%": operator.mod,
    "//": operator.floordiv,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
OF_ONE = {
    "(-{})": operator.neg,
    "(~{})": operator.invert,
    "abs({})": abs,
    "({} << 13)": lambda n: n << 13,
    "({} >> 7)": lambda n: n >> 7,
    "({} ** 2)": lambda n: n**2,
    "floor({} / 1000)": lambda n: n // 1000,
    "max({}, 9007199254740993)": lambda n: max(n, 2**53 + 1),
    "(true ? {} : 0)": lambda n: n,
}


def integers(low, high):
    edges = [e + d for e in (-(2**63), -(2**53), 0, 2**53, 2**63, 2**64) for d in range(-2, 3)]
    return st.sampled_from([e for e in edges if low <= e < high]) | st.integers(low, high - 1)


SIGNED, UNSIGNED = integers(-(2**63), 2**63), integers(0, 2**64)


def _of_two(parts):
    (left, first), sign, (right, second) = parts
    return f"({left} {sign} {right})", lambda row: OPERATORS[sign](first(row), second(row))


def _of_one(parts):
    form, (text, inner) = parts
    return form.format(text), lambda row: OF_ONE[form](inner(row))


TERMS = st.recursive(
    st.sampled_from([(name, operator.itemgetter(place)) for place, name in enumerate("suf")])
    | UNSIGNED.map(lambda n: (hex(n), lambda _: n)),
    lambda inner: (
        st.tuples(inner, st.sampled_from(list(OPERATORS)), inner).map(_of_two)
        | st.tuples(st.sampled_from(list(OF_ONE)), inner).map(_of_one)
    ),
    max_leaves=4,
)
ROWS = st.lists(st.tuples(SIGNED, UNSIGNED, integers(-(2**52), 2**52)), min_size=1, max_size=4)


@settings(max_examples=300)
@given(TERMS, ROWS, st.booleans())
def test_any_arithmetic_agrees_with_python(term, rows, has_gap):
    text, oracle = term
    columns = {
        name: cells(pa.array([*values, *[None] * has_gap], stored))
        for name, values, stored in zip(
            "suf", zip(*rows, strict=True), (pa.int64(), pa.uint64(), pa.float64()), strict=True
        )
    }
    try:
        expected = [oracle(row) for row in rows]
    except ZeroDivisionError:
        return
    if max(map(abs, expected)) >= 10**299:
        return
    for wanted in expected:
        for sign, compare in (("==", operator.eq), ("<", operator.lt)):
            for limit in (wanted, wanted + 1):
                found = parse(f"{text} {sign} {limit}").passes(columns, len(rows) + has_gap)
                assert found[: len(rows)].tolist() == [compare(n, limit) for n in expected]
                assert not (has_gap and parse(text).names and found[-1])


@given(st.lists(st.lists(SIGNED, max_size=3), min_size=1, max_size=4))
def test_reductions_agree_with_python(rows):
    columns = {"a": Lists.of_rows([np.array(row, np.int64) for row in rows])}
    oracles = {"sum(a)": sum, "min(a)": min, "max(a - 1) + 1": max, "(a * 3)[-1] // 3": list.pop}
    for text, oracle in oracles.items():
        for place, row in enumerate(rows):
            if row:
                assert parse(f"{text} == {oracle(list(row))}").passes(columns, len(rows))[place]


def written(form, events, stored):
    path, table = f"f.{form}", pa.table({"i": range(len(events)), "k": pa.array(events, stored)})
    gaps = [event is None for event in events]
    filled = np.array([event or 0 for event in events], stored)
    if form == "parquet":
        write_parquet(path, table, row_group_size=2)
    elif form in ("csv", "txt"):
        mark = "," if form == "csv" else " "
        lines = (f"{i}{mark}{'NA' if k is None else k}\n" for i, k in enumerate(events))
        with open(path, "w") as file:
            file.writelines([f"i{mark}k\n", *lines])
    elif form in ("fits", "ecsv"):
        column = MaskedColumn(filled, mask=gaps, fill_value=0)
        Table({"i": table["i"].to_numpy(), "k": column}).write(path)
    elif form == "h5":
        with h5py.File(path, "w") as file:
            file.update({"i": table["i"].to_numpy(), "k": filled})
            file["k"].attrs["_FillValue"] = np.zeros(1, stored)
    elif form == "nc":  # signed cells that stand for unsigned ones, as in the classic model
        with h5py.File(path, "w") as file:
            file.update({"i": table["i"].to_numpy(), "k": filled.view(np.int64)})
            file["k"].attrs.update(_FillValue=np.int64(0), _Unsigned=str(stored == "uint64"))
    elif form == "lh5":
        with h5py.File(path, "w") as file:
            file.update({"t/i": table["i"].to_numpy(), "t/k": filled})
            file["t"].attrs["datatype"] = "table{i,k}"
            for column in file["t"].values():
                column.attrs["datatype"] = "array<1>{real}"
    elif form == "jsonl":
        with open(path, "w") as file:
            file.writelines(f"{json.dumps(row)}\n" for row in table.to_pylist())
    elif form == "root":
        with uproot.recreate(path) as file:
            file["t"] = {"i": table["i"].to_numpy(), "k": filled}
    else:
        columns = {
            "list": events,
            "masked": np.ma.array(filled, mask=gaps),
            "pandas": pd.Series(pd.array(events, {"int64": "Int64", "uint64": "UInt64"}[stored])),
            "arrow": table["k"],
        }
        return {"i": range(len(events)), "k": columns[form]}
    return path


@pytest.mark.parametrize("has_gap", [False, True])
@pytest.mark.parametrize(("stored", "base"), [("int64", -(2**62)), ("uint64", 2**64 - 20)])
@pytest.mark.parametrize(
    "form",
    [
        *("parquet", "csv", "txt", "fits", "ecsv", "h5", "nc", "lh5", "jsonl", "root"),
        *("list", "masked", "pandas", "arrow"),
    ],
)
def test_every_format_keeps_every_digit(here, form, stored, base, has_gap):
    events = [7, 2**53 + 1, *range(base, base + 12), *[None] * has_gap]
    sample, na = written(form, events, stored), "k=0" if form in ("root", "lh5") else ()
    cuts = {
        "k % 2 == 0": lambda k: k % 2 == 0,
        "k // 10 % 2 == 1 || k == 9007199254740993": lambda k: k // 10 % 2 or k == 2**53 + 1,
        f"isin(k, 7, {base + 1}) || k & 2": lambda k: k in (7, base + 1) or k & 2,
    }
    for cut, oracle in cuts.items():
        expected = [i for i, k in enumerate(events) if k is not None and oracle(k)]
        assert read(sample, columns="i", where=cut, na=na)["i"] == expected, cut


@pytest.mark.parametrize("form", ["tabledata", "binary2"])
def test_votable_keeps_every_digit(here, form):
    events = MaskedColumn([2**62 + 1, 2**62 + 2, 1, -(2**62) - 1], mask=[0, 0, 1, 0])
    document = from_table(Table({"i": range(4), "k": events}))
    document.get_first_table().fields[1].values.null = 1  # an older astropy cannot write without it
    document.to_xml("t.vot", tabledata_format=form)
    assert read("t.vot", columns="i", where="abs(k) % 2 == 1")["i"] == [0, 3]


@pytest.mark.parametrize("gap", ["null", "NaN", '"NaN"', '"NA"'])
@pytest.mark.parametrize("first", [7, -7, -(2**63) - 1])
def test_json_integers_of_both_signs_among_gaps(here, first, gap):
    cells = [first, gap, 2**64 - 1, 2**64 - 2]
    (here / "t.jsonl").write_text("".join(f'{{"i":{i},"k":{k}}}\n' for i, k in enumerate(cells)))
    assert read("t.jsonl", columns="i", where="k & 1")["i"] == [0, 2]


@pytest.mark.parametrize("late", [[2**53 + 1], [2**64 - 1, None], [-1, 2**64 - 1, -(2**63) + 1]])
def test_text_whose_long_integers_come_late(here, late):
    rows = "".join(f"{i},{'' if k is None else k}\n" for i, k in enumerate(late))
    filler = f"0.{'1' * 200},2\n" * 45_000
    (here / "t.csv").write_text(f"i,k\n{filler}{rows}")
    cut = " || ".join(f"k == {k} && k % 2 == 1" for k in late if k)
    assert read("t.csv", columns="i", where=cut)["i"] == [i for i, k in enumerate(late) if k]


@pytest.mark.parametrize("form", ["parquet", "spool", "h5", "lh5", "jsonl", "csv", "dict"])
def test_lists_keep_every_digit(here, monkeypatch, form):
    monkeypatch.setattr(prepare, "_needs_spool", lambda *_: form == "spool")
    rows, sample = [[2**60 + 1, 2**60 + 3], [], [2**60 + 2]], f"f.{form}"
    if form == "h5":
        with h5py.File(sample, "w") as file:
            file["i"] = range(3)
            lists = file.create_dataset("k", (3,), h5py.vlen_dtype(np.int64))
            lists[0], lists[2] = rows[0], rows[2]
    elif form == "lh5":
        sample = "t.lh5"
        lh5.write(t=lh5.table(i=lh5.array(range(3)), k=lh5.vectors(rows)))
    elif form == "jsonl":
        lines = (json.dumps({"i": i, "k": row}) for i, row in enumerate(rows))
        (here / sample).write_text("\n".join(lines))
    elif form == "csv":
        lines = "".join(f"{i},{';'.join(map(str, row))}\n" for i, row in enumerate(rows))
        (here / sample).write_text(f"#column int i\n#column vector<long> k\n{lines}")
    elif form == "dict":
        sample = {"i": range(3), "k": rows}
    else:
        write_parquet(sample, {"i": range(3), "k": rows})
    for cut in ("k[0] % 2 == 1", "k[-1] & 1", "count(k % 2 == 1) == 2", "sum(k) % 8 == 4"):
        assert read(sample, columns="i", where=cut)["i"] == [0], cut


def test_a_defined_column_splits_exactly(here):
    path = write_parquet("t", {"a": np.arange(8.0), "k": [*range(2**60, 2**60 + 7), None]})
    found = two_sample_test(path, columns="a", define=f"s = k % 2 + {2**62}", split_by="s")
    assert (found.n_x, found.n_y, found.split_by) == (4, 3, f"s={2**62},{2**62 + 1}")


def test_integers_that_were_stored_as_floats_are_refused(here):
    path = write_parquet("t", {"a": [1.0, 2.0], "k": [2.0**60, 3.0]})
    for cut in ("k % 2 == 0", "k // 10 > 0", "k & 1"):
        assert "last digits are lost" in refusal(read, path, where=cut)
    assert read(path, where="k > 1e18 && k * k > 10**36")["a"] == [1]


def test_large_floats_are_divided_where_their_last_digits_do_not_matter(here):
    times, day = [1.7e18, 1.71e18, 1.72e18], 86400 * 10**9
    path = write_parquet("t", {"t": times})
    found = read(path, define=["day = t // 86400e9", "clock = t % 86400e9"])
    assert list(zip(found["day"], found["clock"], strict=True)) == [
        divmod(int(time), day) for time in times
    ]


def test_a_fill_value_has_no_remainder(here):
    path = write_parquet("t", {"a": [0.0, 1.0, 2.0, 3.0], "k": [9.96921e36, 3.0, 4.0, -1e30]})
    assert read(path, where="abs(k) < 100 && k % 2 == 1")["a"] == [1]
    assert read(path, where="k % 2 == 0")["a"] == [2]
