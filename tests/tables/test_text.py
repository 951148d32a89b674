"""Delimited text, as people, spreadsheets and Fortran write it."""

import bz2
import gzip
import lzma
import tempfile
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nysmmd_cli import NysmmdError, two_sample_test
from nysmmd_cli.tables.text import blocks
from tests.support import read, refusal, warning

CLEAN = "pt,eta\n1.5,-2\n30.25,0.5\n4,1e-3\n"
EXPECTED = {"pt": [1.5, 30.25, 4], "eta": [-2, 0.5, 0.001]}

SAME = {
    "no final line end": CLEAN.rstrip(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "bare cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'pt,eta\n"1,5",-2\n"30,25","0,5"\n4,1e-3\n',
    "aligned": "#    pt    eta\n    1.5     -2 \n  30.25\t   0.5\n      4   1e-3\n",
    "title": "Run 7, first look\n\nsep\n" + CLEAN,
    "padded title": "Dimuons,\n,\n" + CLEAN + ",\n,\n",
    "comments": "# a, b\n" + CLEAN.replace("\n4", "\n# 9,9\n\n  \n4"),
    "comment after cells": CLEAN.replace("0.5\n", "0.5  # odd\n"),
    "hash header": "# made by a fit\n# " + CLEAN,
    "padded": ' "pt" , "eta" \n 1.5, -2\n30.25 , "0.5"\n+4,1e-3 \n',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing on rows": CLEAN.replace("\n", ",\n").replace("eta,", "eta"),
    "trailing on names": CLEAN.replace("eta", "eta,"),
    "pandas index": ",pt,eta\n0,1.5,-2\n1,30.25,0.5\n2,4,1e-3\n",
    "r row names": '"pt","eta"\n"1",1.5,-2\n"2",30.25,0.5\n"3",4,1e-3\n',
    "fortran": "pt eta\n0.15D+01 -2\n3.025d1 0.5\n4 0.1-002\n",
    "rule": "pt   eta\n---- ----\n1.5 -2\n30.25 0.5\n4 1e-3\n",
    "boxed": "+---+\n| pt | eta |\n+---+\n|1.5|-2|\n|30.25|0.5|\n|4|1e-3|\n+---+\n",
    "vizier": "#V\npt\teta\nGeV\t\n---\t---\n1.5\t-2\n30.25\t0.5\n4\t1e-3\n",
    "unnamed index": "pt eta\n0 1.5 -2\n1 30.25 0.5\n2 4 1e-3\n",
    "runs of tabs": CLEAN.replace(",", "\t\t").replace("pt\t", "pt"),
    "percent header": "% " + CLEAN.replace(",", " "),
    "root header": CLEAN.replace("pt,eta", "pt/F:eta/F").replace(",", " "),
    "numbered comments": CLEAN.replace("pt,eta", "# 1 pt in GeV\n# 2 eta").replace(",", " "),
    "header then comment": "# " + CLEAN.replace("eta", "eta\n# by pythia"),
    "comments after all cells": CLEAN.replace("\n", " # ok\n").replace("eta # ok", "eta"),
    "text cells": 'pt,note,eta\n1.5,"a,\nb",-2\n30.25,5" pipe,0.5\n4,c;d,1e-3\n',
    "missing cells": CLEAN + "NA,1\n2, \n#N/A,3\nNone,4\ninf,5\n",
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "latin-1": ("# é\n" + CLEAN).encode("latin-1"),
    "gzip in two members": gzip.compress(CLEAN[:12].encode()) + gzip.compress(CLEAN[12:].encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}


def written(folder, content):
    path = Path(folder) / "t.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("form", SAME)
def test_reads_as_the_clean_file(here, form):
    assert read(written(here, SAME[form])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("1.5\t2\n3\t4\n", {}, {"c0": [1.5, 3], "c1": [2, 4]}),
        ("G,1\nT,2\n", {}, {"c1": [1, 2]}),
        ("0,1\n0.5,0.25\n1.5,2.5\n", {}, {"0": [0.5, 1.5], "1": [0.25, 2.5]}),
        ("mass\n1,5\n2,25\n", {}, {"mass": [1.5, 2.25]}),
        ("jet mass\n1\n2\n", {}, {"jet mass": [1, 2]}),
        ("E [GeV]  m [GeV]\n1 2\n3 4\n", {}, {"E [GeV]": [1, 3], "m [GeV]": [2, 4]}),
        ("µ,ok\n1,True\n2,false\n".encode("latin-1"), {}, {"µ": [1, 2], "ok": [1, 0]}),
        ("a,b\nGeV,mm\n1,2\n", {"header": 1}, {"a": [1], "b": [2]}),
        ("2\na b\n1 2\n3 4\n", {"skip_rows": 1}, {"a": [1, 3], "b": [2, 4]}),
        ("0,1,2\n3,4,5\n", {"header": "none"}, {"c0": [0, 3], "c1": [1, 4], "c2": [2, 5]}),
        ("1,5\n2,25\n", {"decimal": ","}, {"c0": [1.5, 2.25]}),
        ("1,5\n2,25\n", {"delimiter": ","}, {"c0": [1, 2], "c1": [5, 25]}),
        ("a,b\n1,2\n?,3\n4,5\n", {"na": "?"}, {"a": [1, 4], "b": [2, 5]}),
        ("ж\n1\n".encode("cp1251"), {"encoding": "cp1251"}, {"ж": [1]}),
    ],
)
def test_names_and_flags(here, content, options, expected):
    assert read(written(here, content), **options) == expected


DEEP = "a,b\n" + "1.5,2\n" * 30_000


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (DEEP + "# note\n\n1,oops\n", "line 30004: 'oops' in column b"),
        (DEEP + "1,2,3\n", "line 30002 has 3 cells"),
        (DEEP + "1", "line 30002 has 1 cell"),
        (DEEP + "1,2\0\0\n", "line 30002 holds binary"),
        ("a,b\noops,1\n1,2\n3,4\n5,6\n", "line 2: 'oops'"),
        ("a,b\n1\n1,2\n3,4\n5,6\n", "line 2 has 1 cell"),
        ("a,b,c\n1.5,2\n3.5,4\n", "line 1 has 3 cells"),
        ('a,t\n1,x\n2,"open\n3,y\n4,z\n', "line 3"),
        ("a,b\nGeV,mm\n1,2\n3,4\n", "--header 1"),
        ("0,1,2\n3,4,5\n", "--header none"),
        ("1,5\n2,25\n", "--decimal"),
        ('a,b\n"1,234.5",1\n"2,000.5",2\n', "thousands"),
        ("a;b\n1,5;2,5\n1.234;2,5\n", "line 3"),
        ("a,a,b\n1,2,3\n", "several columns have this name"),
        ("a\tb\n4,512\t1\n1,000\t2\n", "decimals or thousands"),
        ("0\n0.5\n1.5\n", "--header none"),
        (DEEP + "a,b\n", "header is repeated"),
        (DEEP + "####,1\n", "line 30002"),
        ("1.5,2,\n" * 300 + "1.5,2,3\n", "line 301 has a value"),
        ("# only a comment\n", "has no rows"),
        (gzip.compress(DEEP.encode())[:-20], "cannot be read as gzip"),
        (lzma.compress(DEEP.encode())[:-20], "cannot be read as xz"),
        (b"PK\x03\x04rest", "zip archive"),
        ("a\n" + "1" * (3 * blocks.MAX_LINE_BYTES), "line 2 is longer"),
    ],
    ids=lambda value: ascii(value[-24:]),
)
def test_refusals_name_the_file_and_the_cause(here, content, words):
    message = refusal(read, written(here, content))
    assert "t.dat" in message
    assert words in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a title of five words\n1.5 2\n3.5 4\n", "by position"),
        ("# pt eta\n# odd run\n1.5 2\n3.5 4\n", "taken from line 1"),
        ("tag,a\nred,1\n#ff0000,2\nblue,3\n", "line 3 looks like a row"),
    ],
)
def test_a_guess_is_said(here, content, words):
    path = written(here, content)
    assert words in warning(two_sample_test(path, path), "layout_guessed")


def test_blocks_may_end_anywhere(here, monkeypatch):
    monkeypatch.setattr(blocks, "_FIRST_BYTES", 16)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 7)
    for form in ("crlf", "title", "comments", "utf-16", "aligned"):
        assert read(written(here, SAME[form])) == EXPECTED


@settings(max_examples=150)
@given(
    rows=st.integers(2, 4).flatmap(
        lambda width: st.lists(
            st.lists(
                st.floats(allow_nan=False, allow_infinity=False), min_size=width, max_size=width
            ),
            min_size=2,
            max_size=6,
        )
    ),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    header=st.sampled_from([None, "", "# "]),
    padding=st.sampled_from(["", " "]),
    preamble=st.sampled_from(["", "#Table1\n", "Results\n\n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_dialect_gives_the_same_numbers(
    rows, marks, header, padding, preamble, line_end, encoding
):
    delimiter, decimal = marks
    names = [f"{'c' if header is None else 'v'}{index}" for index in range(len(rows[0]))]
    lines = [
        (delimiter + padding).join(f"{v:.17e}".replace(".", decimal) for v in row) for row in rows
    ]
    if header is not None:
        lines.insert(0, header + delimiter.join(names))
    text = (preamble + "\n".join(lines) + "\n").replace("\n", line_end)
    with tempfile.TemporaryDirectory() as folder:
        found = read(written(folder, text.encode(encoding)))
    assert found == dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


@settings(max_examples=300)
@given(st.text('a1.,; \t"#\n\r-é', max_size=40))
def test_any_text_is_read_or_refused_by_name(text):
    with tempfile.TemporaryDirectory() as folder:
        try:
            assert len({len(values) for values in read(written(folder, text)).values()}) == 1
        except NysmmdError as error:
            assert "t.dat" in str(error)


@pytest.mark.parametrize(("line", "warns"), [("GeV,rad", False), ("1.5GeV,2GeV", True)])
def test_units_that_may_be_a_row_are_warned_of(here, line, warns):
    Path("t.csv").write_text(CLEAN.replace("\n", f"\n{line}\n", 1))
    result = two_sample_test("t.csv", "t.csv", header=1)
    assert result.n_x == 3
    assert ("line 2 was passed over" in warning(result, "layout_guessed")) == warns
