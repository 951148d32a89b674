"""FITS, NumPy and Arrow files, astropy's masks, and arrays of fixed shape."""

import gzip
import os
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable
from astropy.utils.masked import Masked

from nysmmd_cli.tables.formats import Location, format_of, open_table, table_names
from nysmmd_cli.tables.spool import spool_columns
from nysmmd_cli.tables.table import BESIDE_REASON
from tests.support import read, refusal, write_parquet

pytestmark = pytest.mark.usefixtures("here")
CUBE = np.arange(24.0).reshape(4, 2, 3)


def opened(spec, transpose=False):
    path, _, name = spec.partition(":")
    form = format_of(path, path)
    if not name:
        (name,) = table_names(Location(path, path, form))
    return open_table(Location(spec, os.path.abspath(path), form, name, transpose))


def values(spec, *names, start=0, stop=None, transpose=False):
    """What the reader gives, with None for a missing cell."""
    with opened(spec, transpose) as table:
        batches = list(table.read(names, start, stop))
    found = [[x for batch in batches for x in batch[i].tolist()] for i in range(len(names))]
    return [[x if x == x else None for x in column] for column in found]


def columns(spec):
    with opened(spec) as table:
        return {column.name: column for column in table.columns}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("t.parquet", {}),
        ("t.h5", {"path": "d", "serialize_meta": True}),
        ("t.fits", {}),
        ("t.fits", {"serialize_method": "data_mask"}),
        ("t.ecsv", {"serialize_method": "data_mask"}),
    ],
)
def test_astropy_masks(name, options):
    mask = [False, True, False]
    angles = Masked([1.0, 2, 3] * u.deg, mask=mask)
    table = {
        "n": MaskedColumn([1, 2, 3], mask=mask),
        "q": angles,
        "sky": SkyCoord(angles, angles),
        "word": MaskedColumn(["a", "b", "c"], mask=mask),
    }
    QTable(table).write(name, **options)
    assert values(name, "n", "q", "sky.ra", "word") == [[1, None, 3]] * 3 + [["a", None, "c"]]
    assert read(name) == {key: [1, 3] for key in ("n", "q", "sky.ra", "sky.dec")}


@pytest.mark.parametrize(
    ("name", "options"),
    [("t.parquet", {}), ("t.h5", {"path": "d", "serialize_meta": True})],
)
def test_masks_of_arrays(name, options):
    QTable({"v": MaskedColumn([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]])}).write(name, **options)
    assert values(name, "v[0]", "v[1]", "v.mask[1]") == [[1, 3], [None, 4], [1, 0]]
    assert columns(name)["v.mask"].reason == "the mask of v"


def test_only_booleans_beside_their_column_are_masks():
    data = {"a": [1, 2], "a.mask": [1, 0], "b.mask": [True, False]}
    assert read(write_parquet("t", data)) == data


def test_fits_binary_columns():
    hdu = fits.BinTableHDU.from_columns(
        [
            fits.Column("n", "J", null=-9, array=[1, -9, 3, 4]),
            fits.Column("packed", "I", null=7, array=[2, 4, 7, 6]),
            fits.Column("id", "K", bzero=2**63, array=np.array([0, 1, 2**64 - 1, 2**63], "u8")),
            fits.Column("byte", "B", array=[0, 127, 128, 255]),
            fits.Column("ok", "L", array=[True, False, True, True]),
            fits.Column("word", "3A", array=["a", "bc ", "def", "g"]),
            fits.Column("cube", "6D", dim="(3,2)", array=CUBE),
            fits.Column("bits", "3X", array=np.eye(4, 3, dtype=bool)),
            fits.Column("hits", "PE()", array=[[1, 2], [], [3], [4, 5, 6]]),
        ]
    )
    hdu.writeto("t.fits")
    with fits.open("t.fits") as file:  # edited as bytes, since astropy would scale the data
        header, start = file[1].header.copy(), file[1].fileinfo()["datLoc"]
    header.update(TSCAL2=0.5, TZERO2=10, TZERO4=-128)
    data = bytearray(Path("t.fits").read_bytes())
    data[2880:start] = header.tostring().encode()
    data[start + 15] = 0  # the first row's logical
    Path("t.fits").write_bytes(data)
    expected = {
        "n": [1, None, 3, 4],
        "packed": [11, 12, None, 13],
        "id": [0, 1, 2**64 - 1, 2**63],
        "byte": [-128, -1, 0, 127],
        "ok": [None, 0, 1, 1],
        "word": ["a", "bc", "def", "g"],
        "cube[1][0]": CUBE[:, 1, 0].tolist(),
        "bits[1]": [0, 1, 0, 0],
        "hits[1]": [2, None, None, 5],
    }
    assert values("t.fits", *expected) == list(expected.values())
    assert values("t.fits", *expected, start=1, stop=3) == [v[1:3] for v in expected.values()]
    assert columns("t.fits")["cube"].shape == (2, 3)


@pytest.mark.parametrize("fill", [9, 65535])
def test_fits_unsigned_nulls_as_astropy_writes_them(fill):
    column = MaskedColumn(np.array([1, 2, 40000], "u2"), mask=[0, 1, 0], fill_value=fill)
    QTable({"n": column}).write("t.fits")
    assert values("t.fits", "n") == [[1, None, 40000]]


def test_fits_ascii_columns():
    fits.TableHDU.from_columns(
        [
            fits.Column("n", "I4", null="-99", array=[1, -99, 3]),
            fits.Column("x", "D12.3", array=[1.5, 2.5e-20, -3]),
            fits.Column("y", "F6.2", array=[7.25, 8.25, 9.25]),
            fits.Column("word", "A2", array=["a", "bc", "d"]),
        ]
    ).writeto("t.fits")
    data = Path("t.fits").read_bytes().replace(b"8.25", b"    ").replace(b"9.25", b" 925")
    Path("t.fits").write_bytes(data)
    expected = [[1, None, 3], [1.5, 2.5e-20, -3], [7.25, None, 9.25], ["a", "bc", "d"]]
    assert values("t.fits", "n", "x", "y", "word") == expected


def test_fits_tables_by_name_and_number(monkeypatch):
    tables = [
        fits.BinTableHDU(np.array([(first,), (0,)], [("a", "f8")]), name=name)
        for first, name in enumerate(["EVENTS", "GTI", "GTI"])
    ]
    fits.HDUList([fits.PrimaryHDU(CUBE), *tables, fits.CompImageHDU(CUBE)]).writeto("t.fits")
    Path("t.fits.gz").write_bytes(gzip.compress(Path("t.fits").read_bytes()))
    assert "EVENTS, 2, 3" in refusal(read, "t.fits")
    assert read("t.fits:events") == read("t.fits:1") == {"a": [0, 0]}
    assert read("t.fits.gz:3") == {"a": [2, 0]}
    assert "Give a number: 2, 3" in refusal(read, "t.fits:GTI")
    with opened("t.fits:1") as table:
        assert table.neighbours == ["2", "3"]
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    assert "pip install 'nysmmd[fits]'" in refusal(read, "t.fits:1")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
def test_numpy_arrays(save, order):
    def saved(array):
        with open("t", "wb") as file:
            save(file, np.asarray(array, order=order))
        return "t"

    matrix = np.arange(210_000).reshape(-1, 3).astype(">i4")
    assert values(saved(matrix), "c2", "c1", start=5) == matrix[5:, :0:-1].T.tolist()
    assert values(saved(matrix[:4]), "c3", start=1, transpose=True) == [[10, 11]]
    assert read(saved([1.5, 2.5])) == {"c0": [1.5, 2.5]}
    assert values(saved(CUBE), "c0[1][0]", start=1) == [CUBE[1:, 1, 0].tolist()]
    records = np.array([(1, "a", (2, 3))], [("η", ">f4"), ("word", "U2"), ("v", "i2", (2,))])
    with pytest.warns(UserWarning, match="format 3.0"):
        saved(records)
    assert values("t", "η", "word", "v[1]") == [[1], ["a"], [3]]
    assert "never unpickled" in refusal(read, saved([{}, {}]))


def test_npz_of_columns():
    a = np.arange(40)
    np.savez("t.npz", a=a, b=-a, pos=np.c_[a, 2 * a], edges=[0, 1], seed=3, notes=[{}] * 40)
    assert values("t.npz", "b", "pos[1]") == [(-a).tolist(), (2 * a).tolist()]
    assert "never unpickled" in columns("t.npz")["notes"].reason
    assert read("t.npz:b") == {"c0": (-a).tolist()}
    with opened("t.npz") as table:
        assert "leaves out edges" in table.doubts[0]


def test_npz_matrix_with_names_and_vectors():
    matrix = CUBE[:, 0]
    np.savez("t.npz", X=matrix, y=[0, 1, 1, 0], names=["pt", "eta", "m"], units=["a", "b", "c"])
    assert read("t.npz", where="y == 1") == {"pt": [6, 12], "eta": [7, 13], "m": [8, 14]}
    assert columns("t.npz")["y"].note == BESIDE_REASON
    assert values("t.npz", "c1") == values("t.npz", "eta")
    np.savez("u.npz", sig=matrix, bkg=matrix, names=np.array(["pt", "eta", "m"], object))
    assert "sig, bkg" in refusal(read, "u.npz")
    with opened("u.npz:sig") as table:
        assert table.neighbours == ["bkg"]
        assert "pickled" in table.doubts[0]


def test_arrays_appended_to_one_npy_are_refused():
    with open("t.npy", "wb") as file:
        np.save(file, CUBE)
        np.save(file, CUBE)
    assert "follow its array" in refusal(read, "t.npy")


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


def write_tree(branches):
    with uproot.recreate("t.root") as file:
        for name in ("events", "friend"):
            types = {key: np.dtype((a.dtype, a.shape[1:])) for key, a in branches.items()}
            file.mktree(name, types).extend(branches)
    return "t.root:events"


def edit_trees(monkeypatch, edit):
    """uproot writes neither split objects nor uneven branches, so trees are changed once read."""
    original = uproot.ReadOnlyDirectory.__getitem__

    def edited(directory, name):
        edit(tree := original(directory, name))
        return tree

    monkeypatch.setattr(uproot.ReadOnlyDirectory, "__getitem__", edited)


def test_root_arrays_and_neighbours():
    tree = write_tree({"x": CUBE})
    assert columns(tree)["x"].shape == (2, 3)
    assert values(tree, "x[1][2]", start=1) == [CUBE[1:, 1, 2].tolist()]
    with opened(tree) as table:
        assert table.neighbours == ["friend"]


def test_root_branches_that_share_a_last_name(monkeypatch):
    names = ["lep", "p1", "pt1", "jet", "p2", "pt2", "e"]
    tree = write_tree({name: np.array([place]) for place, name in enumerate(names)})

    def split(tree):
        lep, p1, pt1, jet, p2, pt2, e = tree.branches
        assert all(branch.cache_key for branch in tree.branches)  # fixed before they move
        for branch, name in {1: "p", 4: "p", 2: "p.pt", 5: "p.pt", 6: "p.e"}.items():
            tree.branches[branch]._members["fName"] = name
        for parent, children in ((lep, [p1]), (p1, [pt1]), (jet, [p2]), (p2, [pt2, e])):
            parent._members["fBranches"] = children
        tree._members["fBranches"] = [lep, jet]

    edit_trees(monkeypatch, split)
    assert read(tree) == {"lep.p.pt": [2], "jet.p.pt": [5], "p.e": [6]}
    assert values(tree, "lep/p/p.pt", "jet.p.e", "jet/p/p.e") == [[2], [6], [6]]


@pytest.mark.parametrize("entries", [0, 2])
def test_root_branches_shorter_than_their_tree(monkeypatch, entries):
    tree = write_tree({"a": np.arange(3), "b": np.arange(3)})
    edit_trees(monkeypatch, lambda tree: tree["b"]._members.update(fEntries=entries))
    assert read(tree) == {"a": [0, 1, 2]}
    assert f"it has {entries} rows" in refusal(read, tree, columns="b")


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
