"""Text as Geant4, halo finders, Source Extractor, pandas and astropy write it."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from nysmmd_cli.tables.text.hints import TextHints
from nysmmd_cli.tables.text.table import TextTable
from tests.support import read, refusal


def opened(text):
    with tempfile.NamedTemporaryFile("w", dir=".", delete=False, encoding="utf-8") as file:
        file.write(text)
    return TextTable(file.name, "t", TextHints())


def contents(table, names=None):
    """Every cell of the columns that are no index, with None for a missing one."""
    names = names or [column.name for column in table.columns if not column.note]
    columns = map(np.concatenate, zip(*table.read(names, 0, None), strict=True))
    cells = ([None if pd.isna(cell) else cell for cell in column] for column in columns)
    return dict(zip(names, cells, strict=True))


AB = {"a": [1.5, 3], "b": [2, 4]}
XYZ = {"x": [1.5, 4], "y": [2, 5], "z": [3, 6]}
ROWS = "1.5 2 3\n4 5 6\n"
HOLES = {"a": [None, 2.5, 3], "s": ["x y", "12", None], "n": [1, None, 3]}
WORDS = HOLES | {"s": ["x y", "ab", None]}
LEVELS = {"j.pt": [1.5, 4], "j.eta": [2, 5], "met": [3, 6]}
GEANT4 = "#class tools::wcsv::ntuple\n#title hits\n#separator {}\n#vector_separator 59\n"
ECSV = "# %ECSV 1.0\n# ---\n# datatype:\n"
TYPES = (
    "# - {name: a, unit: m, datatype: float64,\n#   description: long}\n"
    "# - name: s\n#   datatype: string\n#   meta:\n#   - 1\n# - {name: n, datatype: int64}\n"
)
IPAC = "|     a|   s|   n|\n|double|char|long|\n|     m|    |    |\n|  -999|none|  -1|\n"

LAYOUTS = {
    "geant4": (GEANT4.format(44) + "#column double a\n#column int b\n1.5,2\n3,4\n", AB),
    "geant4, one column": (GEANT4.format(44) + "#column double a\n0\n1\n", {"a": [0, 1]}),
    "geant4, strings": (
        GEANT4.format(32)
        + '#column string s\n#column std::string t\n#column int b\n1  2\n"x y 4\n',
        {"s": ["1", "x"], "t": [None, "y"], "b": [2, 4]},
    ),
    "rockstar": ("#x y z\n#a = 1.0\n#Units: arbitrary\n#Code Version: 1.0\n" + ROWS, XYZ),
    "a note of three words": ("# x y z\n# made by hand\n" + ROWS, XYZ),
    "a title of three words": ("# Seed: 7 9\n# x y z\n" + ROWS, XYZ),
    "units below": ("# x y z\n# cm cm cm\n" + ROWS, XYZ),
    "trees": ("#x(0) y(1) z(2)\n#Omega_M = 0.3\n1\n#tree 7\n" + ROWS, XYZ),
    "vectors": (
        "#   1 ID  Number\n#   2 F  Flux [count]\n#   4 MAG  Vector\n1 2 3 4 5\n",
        {"ID": [1], "F": [2], "F_1": [3], "MAG": [4], "MAG_1": [5]},
    ),
    "levels": (",j,j,met\n,pt,eta,\n0,1.5,2,3\n1,4,5,6\n", LEVELS),
    "levels, from a spreadsheet": ("Run,,,,\n,j,j,met,\n,pt,eta,,\n0,1.5,2,3,\n1,4,5,6,\n", LEVELS),
    "geant4, sep line": (
        "sep=,\n#class tools::x\n#column float a\n#column int b\n1.5,2\n3,4\n",
        AB,
    ),
    "levels, no index": ("j,j,met\npt,eta,\n1.5,2,3\n4,5,6\n", LEVELS),
    "named levels": ("o,j,j,met\nv,pt,eta,\n0,1.5,2,3\n1,4,5,6\n", LEVELS),
    "named indices": (",,j,j,met\n,,pt,eta,\ne,s,,,\n0,1,1.5,2,3\n0,2,4,5,6\n", LEVELS),
    "a level of numbers": (",j,j\n,0,1\n0,1.5,2\n1,3,4\n", {"j.0": [1.5, 3], "j.1": [2, 4]}),
    "two indices": (",,a,b\n0,0,1.5,2\n0,1,3,4\n", AB),
    "two indices, no names": (",,0,1\n0,0,1.5,2\n0,1,3,4\n", {"0": [1.5, 3], "1": [2, 4]}),
    "saved again": (",Unnamed: 0,Unnamed: 1,a,b\n0,0,0,1.5,2\n1,0,1,3,4\n", AB),
    "numpy strings": ("np.str_('a'),b'b'\n1.5,2\n3,4\n", AB),
    "ecsv": (ECSV + TYPES + 'a s n\n"" "x y" 1\n2.5 12 ""\n3 "" 3\n', HOLES),
    "ecsv, commas": (ECSV + TYPES + "# delimiter: ','\na,s,n\n,x y,1\n2.5,12,\n3,,3\n", HOLES),
    "ipac": (
        "\\k = 1\n" * 300 + IPAC + " -999.0  x y    1\n    2.5   12   -1\n      3 none    3\n",
        HOLES,
    ),
    "ipac, names alone": ("|--a-|--s-|-n|\n      x y   1\n  2.5 ab\n    3       3\n", WORDS),
    "bars": ("|   a |   s | n |\n|     | x y | 1 |\n| 2.5 |  ab |   |\n|   3 |     | 3 |\n", WORDS),
    "two lines": ("  a   s n\n--- --- -\n    x y 1\n2.5  ab  \n  3     3\n", WORDS),
    "two words beside a blank": (
        "   s    a\n----  ---\nx 12     \n   y  1.5\n",
        {"s": ["x 12", "y"], "a": [None, 1.5]},
    ),
    "left-aligned": ("a    b\n1.5  2\n     7\n3    4\n", {"a": [1.5, None, 3], "b": [2, 7, 4]}),
    "bars, blank first": (
        "|   a | b |\n|     |   |\n| 1.5 | 2 |\n| 3.0 | 4 |\n",
        AB,
    ),
    "no names": ("1.5  2.0\n     7.0\n3.0  4.0\n", {"c0": [1.5, None, 3], "c1": [2, 7, 4]}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(here, name):
    text, expected = LAYOUTS[name]
    table = opened(text)
    assert contents(table) == expected
    assert not table.doubts


@pytest.mark.parametrize("vector", ["double[]", "vector<double>", "std::vector<unsigned int>"])
def test_geant4_vectors(here, vector):
    table = opened(GEANT4.format(44) + f"#column int a\n#column {vector} v\n1,2;3\n4,\n5,6\n")
    assert [column.kind for column in table.columns] == ["number", "list"]
    assert contents(table, ["v[0]", "v[1]"]) == {"v[0]": [2, None, 6], "v[1]": [3, None, None]}


def test_ecsv_arrays(here):
    entry = "# - {name: v, datatype: string, subtype: 'float64[2,2]'}\n"
    table = opened(ECSV + entry + "v\n[[1,2],[3,4]]\n[[5,6],[null,8]]\n")
    assert contents(table, ["v[1][0]"]) == {"v[1][0]": [3, None]}


def test_ecsv_masks(here):
    entries = "# - {name: a, datatype: float64}\n# - {name: a.mask, datatype: bool}\n"
    Path("t.ecsv").write_text(ECSV + entries + "a a.mask\n1 False\n2 True\n3 False\n")
    assert read("t.ecsv") == {"a": [1, 3]}
    assert [c.type for c in opened("a,b\n1,True\n2,False\n").columns] == ["number", "bool"]


@pytest.mark.parametrize(
    ("name", "alias", "cells"),
    [
        ("geant4", "c1", [2, 4]),
        ("vectors", "c4", [5]),
        ("levels", "eta", [2, 5]),
        ("two indices", "c1", [0, 1]),
        ("numpy strings", "b'b'", [2, 4]),
    ],
)
def test_the_names_of_a_simple_reading_serve_too(here, name, alias, cells):
    assert contents(opened(LAYOUTS[name][0]), [alias]) == {alias: cells}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GEANT4.format(44) + "#column double a\n1,2\n3,4\n", "has 2 cells"),
        (ECSV + TYPES + "a s\n1 2\n", "declares 3"),
        ("  a    b\n1.5  2.5\n3.5  4.5\n5.", "line 4 has 1 cell"),
        ("  a    b    c\n" + "1.5  2.5  3.5\n" * 300 + "1.5  2.5555555\n", "line 302"),
        ("a,it's\n1,2\n3,4\n5,$x\n", """--na '$x'; or leave it out: -x 'it'"'"'s'"""),
    ],
    ids=range(5),
)
def test_refusals(here, text, words):
    Path("t.txt").write_text(text)
    assert words in refusal(read, "t.txt")


def ruled(frame):
    cells = [[name, *("" if np.isnan(v) else str(v) for v in frame[name])] for name in frame]
    sizes = [max(3, *map(len, column)) for column in cells]
    rows = [" ".join(map(str.rjust, row, sizes)) for row in zip(*cells, strict=True)]
    return "\n".join([rows[0], " ".join("-" * size for size in sizes), *rows[1:]])


@seed(1)
@settings(max_examples=120, deadline=None)
@given(
    names=st.lists(st.sampled_from(["x", "eta", "jet pt", "energy_sum"]), min_size=2, unique=True),
    rows=st.sampled_from([4, 30, 230]),
    holes=st.sampled_from(["anywhere", "late", "early"]),
    write=st.sampled_from(
        [
            ruled,
            lambda frame: frame.to_string(na_rep=""),
            lambda frame: frame.rename_axis("ev").to_string(na_rep=""),
            lambda frame: frame.to_string(na_rep="", index=False),
        ]
    ),
    number=st.integers(0, 999),
)
def test_blank_cells_stay_in_their_columns(names, rows, holes, write, number):
    rng = np.random.default_rng(number)
    values = rng.normal(size=(rows, len(names))).round(2)
    values[-1] = (values[-1] * 1000).round()
    blank = rng.random(values.shape) < 0.3
    if holes != "anywhere":
        blank[:-10] = False
        blank[:-10, rng.integers(len(names))] = holes == "early"
    blank[blank.all(axis=1), 0] = blank[-1] = False
    frame = pd.DataFrame(np.where(blank, np.nan, values), columns=names)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "t").write_text(write(frame) + "\n")
        found = contents(TextTable(str(path), "t", TextHints()))
    assert found == frame.astype(object).where(frame.notna(), None).to_dict("list")


@pytest.mark.parametrize("title", ["# My first run", "#some test data"])
def test_a_title_of_short_words_gives_no_names(here, title):
    table = opened(f"{title}\n# x y z\n{ROWS}")
    assert contents(table) == XYZ
    assert "line 2" in table.doubts[0]
