"""Arrow files and streams, Arrow's types in Parquet, and spools."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.table import QTable

from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.spool import spool_columns
from tests.support import read, refusal, write_parquet
from tests.tables.opening import CUBE, columns, opened, values

pytestmark = pytest.mark.usefixtures("here")


def write_arrow(path, table, maker="new_file", codec=None, rows=None):
    options = pa.ipc.IpcWriteOptions(compression=codec)
    with getattr(pa.ipc, maker)(path, table.schema, options=options) as writer:
        writer.write_table(table, rows)
    return path


@pytest.mark.parametrize("codec", [None, "lz4", "zstd"])
@pytest.mark.parametrize("maker", ["new_file", "new_stream"])
def test_arrow_by_ranges(maker, codec):
    frame = pd.DataFrame({"a": np.arange(10), "k": pd.Categorical(list("xyzxyzxyzx"))})
    table = pa.Table.from_pandas(frame.set_axis(np.arange(10) ** 2))
    write_arrow("t", table, maker, codec, 3)
    assert read("t") == {"a": list(range(10))}
    assert values("t", "k", "a", start=7, stop=10) == [["y", "z", "x"], [7, 8, 9]]
    assert values("t", "a", start=4, stop=5) == [[4]]


def test_arrow_streams_that_change_dictionaries_or_end_badly():
    words = pa.chunked_array([pa.array([word]).dictionary_encode() for word in "aabbc"])
    data = Path(write_arrow("t", pa.table({"k": words}), "new_stream")).read_bytes()
    assert values("t", "k", start=3) == [["b", "c"]]
    Path("twice").write_bytes(data * 2)
    assert "more data after the end" in refusal(read, "twice")
    Path("cut").write_bytes(data[:-8])
    with opened("cut") as cut, opened("t") as whole:
        assert "no end marker" in cut.doubts[0]
        assert not whole.doubts


def test_truncated_files():
    a = np.arange(5000.0)
    np.save("t.npy", a)
    np.savez("t.npz", a=a)
    QTable({"a": a}).write("t.fits")
    streams = [
        write_arrow(maker, pa.table({"a": a}), maker) for maker in ("new_file", "new_stream")
    ]
    for name in ("t.npy", "t.npz", "t.fits", *streams):
        os.truncate(name, 20_000)
        assert f"{name}: cannot be read" in refusal(read, name)


@pytest.mark.parametrize("write", [write_parquet, write_arrow])
def test_arrow_arrays_of_fixed_shape(write):
    flat = pa.array(CUBE.reshape(4, 6).tolist(), pa.list_(pa.float64(), 6))
    turned = pa.fixed_shape_tensor(pa.float64(), [2, 3], permutation=[1, 0])
    data = {
        "nested": pa.array(CUBE.tolist(), pa.list_(pa.list_(pa.float64(), 3), 2)),
        "tensor": pa.FixedShapeTensorArray.from_numpy_ndarray(CUBE),
        "turned": pa.ExtensionArray.from_storage(turned, flat),
    }
    write("t", pa.table(data))
    assert [column.shape for column in columns("t").values()] == [(2, 3), (2, 3), (3, 2)]
    found = values("t", "nested[1][0]", "tensor[1][0]", "turned[0][1]", "tensor[3]", start=1)
    assert found == [CUBE[1:, 1, 0].tolist()] * 4
    assert values("t", "tensor[0][3]") == [[None] * 4]
    assert read("t", columns="tensor[1],tensor[5],tensor[1][0]") == {
        "tensor[1]": CUBE[:, 0, 1].tolist(),
        "tensor[5]": CUBE[:, 1, 2].tolist(),
        "tensor[1][0]": CUBE[:, 1, 0].tolist(),
    }


def test_null_arrays_do_not_shift_their_neighbours():
    rows = [[[1, 2], None], None, [[3, 4], [5, None]]]
    write_arrow("t", pa.table({"v": pa.array(rows, pa.list_(pa.list_(pa.int8(), 2), 2))}))
    assert values("t", "v[0][1]", "v[1][0]") == [[2, None, 4], [None, None, 5]]


def test_batches_of_large_arrays_are_small():
    images = pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((100, 300, 300), "i1"))
    with opened(write_arrow("t", pa.table({"v": images}))) as table:
        assert len(next(table.read(["v[0][0]"], 0, None))[0]) < 50


def test_parquet_binaries_and_nested_dictionaries():
    words = pa.array(["a", "b", "c"])
    data = {
        "s": pa.StructArray.from_arrays([words.dictionary_encode()], ["k"]),
        "large": words.cast(pa.large_binary()),
    }
    write_parquet("t", data, row_group_size=2)
    assert values("t", "s.k", "large") == [["a", "b", "c"]] * 2


@pytest.mark.parametrize("form", ["arrow", "parquet"])
def test_views(form):
    words = ["a", None, "too long to lie within its view"]
    table = pa.table(
        {
            "text": pa.array(words, pa.string_view()),
            "bytes": pa.array(words, pa.binary_view()),
            "v": pa.array([[1], None, [2, 3]], pa.list_view(pa.int8())),
            "w": pa.array([[1], None, [2, 3]], pa.large_list_view(pa.int8())),
        }
    )
    if form == "arrow":
        with pa.ipc.new_file("t", table.schema) as writer:
            writer.write(table)
    else:
        try:
            pq.write_table(table, "t", row_group_size=2)
        except pa.ArrowNotImplementedError:
            pytest.skip("this pyarrow cannot write views to Parquet")
    assert values("t", "text", "bytes") == [words] * 2
    assert values("t", "text", "v[1]", start=1) == [words[1:], [None, 3]]
    assert values("t", "v[0]", "w[1]") == [[1, None, 2], [None, None, 3]]


def test_names_that_pandas_printed():
    names = pd.MultiIndex.from_tuples([("jet", "pt"), ("met", ""), ("it's", "a, b")])
    pd.DataFrame([[1, 2, 3]], columns=names).to_parquet("t")
    assert read("t") == {"jet.pt": [1], "met": [2], "it's.a, b": [3]}
    assert values("t", "('jet', 'pt')") == [[1]]
    write_parquet("u", {"(np.str_('a'), np.int64(1))": [1], "np.str_('b')": [2], "(GeV)": [3]})
    assert list(columns("u")) == ["a.1", "b", "(GeV)"]


@pytest.mark.parametrize(
    ("later", "stored"),
    [([2**60 + 1, 3], "int64"), ([None, 3], "int64"), ([None, 2**60 + 1], "int64")],
)
def test_a_spool_keeps_integers_that_were_read_exactly(here, later, stored):
    labels = [2**60] * 65536 + later
    write_parquet("t", pa.table({"k": labels}))
    counts = []
    with open_table(Location("t", "t", "parquet")) as table:
        spool_columns(table, ["k"], here / "spool", False, counts.append)
    copy = pq.read_table("spool")["0"]
    assert (str(copy.type), sum(counts), copy[-1].as_py()) == (stored, len(labels), later[-1])
    assert copy.to_pylist() == labels
