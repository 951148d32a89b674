import base64
import gzip
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nysmmd_cli import two_sample_test
from nysmmd_cli.tables.votable import outline
from nysmmd_cli.tables.votable.table import VoTable
from tests.support import read, refusal, warning

FORMS = ["tabledata", "binary", "binary2"]
X = '<FIELD name="x" datatype="double"/>'


def tabledata(*rows):
    cells = ("".join(f"<TD>{cell}</TD>" for cell in row) for row in rows)
    return f"<DATA><TABLEDATA>{''.join(f'<TR>{row}</TR>' for row in cells)}</TABLEDATA></DATA>"


def stream(data, form="BINARY"):
    text = base64.encodebytes(data).decode()
    return f'<DATA><{form}><STREAM encoding="base64">{text}</STREAM></{form}></DATA>'


def document(folder, *tables, before="", after=""):
    body = "".join(t if t.startswith("<TABLE") else f"<TABLE>{t}</TABLE>" for t in tables)
    (folder / "t.vot").write_text(f"{before}<VOTABLE><RESOURCE>{body}{after}</RESOURCE></VOTABLE>")
    return str(folder / "t.vot")


@pytest.mark.parametrize("form", FORMS)
def test_what_astropy_writes(tmp_path, form):
    astropy = pytest.importorskip("astropy.table")
    lists = np.empty(3, object)
    lists[:] = [np.ma.array(row, float, mask=False) for row in ([1.5, 2], [4], [1, 2, 3])]
    table = astropy.Table(
        {
            "name": np.array(["a<b", "µ", ""]),
            "f": astropy.MaskedColumn(np.float32([0.1, 0, 3]), mask=[0, 1, 0]),
            "lists": lists,
            "id": 2**60 + np.arange(3),
            "flag": [True, False, True],
            "z": [1j, 2, 3],
            "grid": np.arange(18, dtype=np.int16).reshape(3, 2, 3),
            "byte": np.uint8([0, 200, 255]),
            "bits": np.arange(30).reshape(3, 10) % 3 == 0,
        }
    )
    with np.printoptions(legacy="1.25"):  # or astropy 6.1.0 writes "np.float32(0.1)" as a cell
        table.write(path := tmp_path / "t.vot", format="votable", tabledata_format=form)
    grid = astropy.Table.read(path)["grid"]  # in a VOTable the first axis varies fastest
    path.write_bytes(gzip.compress(path.read_bytes()))
    assert read(path, columns="flag,byte,grid[1][0],bits[8]") == {
        "flag": [1, 0, 1],
        "byte": [0, 200, 255],
        "grid[1][0]": grid[:, 1, 0].tolist(),
        "bits[8]": [0, 1, 0],
    }
    assert list(read(path)) == ["f", "id", "flag", "byte"]
    assert read(path, columns="f") == {"f": [np.float32(0.1), 3]}
    assert read(path, define="s = sum(lists)", columns="s") == {"s": [3.5, 4, 6]}
    for cut in (f"id == {2**60 + 1}", "name == 'µ'"):
        assert read(path, columns="byte", where=cut) == {"byte": [200]}


SHORT = st.integers(-32767, 32767)
ROWS = st.lists(
    st.tuples(
        st.text("ab", max_size=4),
        st.none() | SHORT,
        st.lists(SHORT, max_size=3),
        st.none() | st.booleans(),
        st.floats(),
    ),
    min_size=1,
    max_size=9,
)
FIELDS = (
    '<FIELD name="t" datatype="char" arraysize="*"/>'
    '<FIELD name="i" datatype="short"><VALUES null="-32768"/></FIELD>'
    '<FIELD name="v" datatype="int" arraysize="3*"/>'
    f'<FIELD name="b" datatype="boolean"/>{X}'
)


def encoded(rows, form):
    if form == "tabledata":
        return tabledata(
            *(
                (t, "" if i is None else i, " ".join(map(str, v)), "?" if b is None else b, x)
                for t, i, v, b, x in rows
            )
        )
    data = b""
    for t, i, v, b, x in rows:
        null = -32768
        if form == "binary2":
            data, null = data + bytes([0x40 * (i is None)]), 5
        flag = {None: b"?", True: b"T", False: b"f"}[b]
        values = (len(t), t.encode(), null if i is None else i, len(v), *v, flag, x)
        data += struct.pack(f">i{len(t)}shi{len(v)}icd", *values)
    return stream(data, form.upper())


@settings(max_examples=90, deadline=None, derandomize=True)
@given(ROWS, st.sampled_from(FORMS), st.sampled_from([7, 50, 2**20]))
def test_any_rows_in_blocks_of_any_size(tmp_path_factory, rows, form, block):
    path = document(tmp_path_factory.mktemp("votable"), FIELDS + encoded(rows, form))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outline, "BLOCK_BYTES", block)
        batches = list(VoTable(path, "1", "t").read(["t", "i", "v[1]", "b", "x"], 0, None))
    texts, *numbers = map(np.concatenate, zip(*batches, strict=True))
    assert texts.tolist() == [row[0] or None for row in rows]
    expected = [(i, [*v, None, None][1], b, x) for _, i, v, b, x in rows]
    np.testing.assert_array_equal(np.array(numbers, float).T, np.array(expected, float))


def test_nulls_and_hexadecimal(tmp_path):
    field = '<FIELD name="i" datatype="short"><VALUES null="-99"/></FIELD>'
    param = '<PARAM name="p" datatype="int" value="1"><VALUES null="7"/></PARAM>'
    path = document(tmp_path, field + param + tabledata([" 7 "], [-99], ["0x1F"], [""], ["+2"]))
    assert read(path) == {"i": [7, 31, 2]}


def test_several_tables(tmp_path):
    path = document(
        tmp_path,
        f'<TABLE ID="layout">{X}</TABLE>',
        f'<TABLE name="I/355/gaia" ref="layout">{tabledata([1], [2])}</TABLE>',
        X + stream(struct.pack(">2d", 3, 4)),
    )
    assert "holds 2 tables: I/355/gaia" in refusal(read, path)
    assert read(f"{path}:I/355/gaia") == read(f"{path}:2") == {"x": [1, 2]}
    assert read(f"{path}:3") == {"x": [3, 4]}
    assert "no such table" in refusal(read, f"{path}:4")


def test_a_result_that_was_cut_short_is_warned_of(tmp_path):
    status = '<INFO name="QUERY_STATUS" value="OVERFLOW"/>'
    path = document(tmp_path, X + tabledata(*zip(range(30))), after=status)
    result = two_sample_test(path, {"x": np.arange(30) + 0.5})
    assert any("OVERFLOW" in warning(result, notice["code"]) for notice in result.warnings)


@pytest.mark.parametrize(
    ("data", "extra", "words"),
    [
        (tabledata([1], ["1,5"]), {}, "in row 2, '1,5' in x"),
        (tabledata([1], [1, 2]), {}, "row 2 has 2 cells"),
        (stream(bytes(12)), {}, "middle of a row"),
        ("<DATA><TABLEDATA>", {}, "cannot be read as VOTable"),
        ('<DATA><BINARY><STREAM href="rows.bin"/></BINARY></DATA>', {}, "links are not followed"),
        (tabledata(["&e;"]), {"before": '<!DOCTYPE VOTABLE [<!ENTITY e "1">]>'}, "entity e"),
        (tabledata(["1&e;"]), {"before": '<!DOCTYPE VOTABLE SYSTEM "t.dtd">'}, "entity e"),
        ("", {"after": '<INFO name="QUERY_STATUS" value="ERROR"/>'}, "query that failed"),
    ],
)
def test_refusals(tmp_path, data, extra, words):
    (tmp_path / "t.dtd").write_text('<!ENTITY e "1">')
    assert words in refusal(read, document(tmp_path, X + data, **extra))
