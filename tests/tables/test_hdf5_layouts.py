"""HDF5: declared missing values, names beside arrays, and arrays with a row per event."""

import h5py
import numpy as np
import pandas as pd
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.tables.arrays import BATCH_BYTES
from nysmmd_cli.tables.hdf5.table import Hdf5Table, hdf5_tables
from nysmmd_cli.tables.table import BESIDE_REASON
from tests.support import read

pytestmark = pytest.mark.usefixtures("here")
NAN = np.nan
MATRIX = np.arange(15.0).reshape(5, 3)
CLOUD = np.arange(30.0).reshape(5, 2, 3)


def write(datasets, attributes=None):
    with h5py.File("t.h5", "w") as file:
        for name, data in datasets.items():
            file[name] = data
        for name, values in (attributes or {}).items():
            file[name].attrs.update(values)


def opened(name=None, transpose=False):
    (name,) = [name] if name else hdf5_tables("t.h5", "t.h5")
    return Hdf5Table("t.h5", name, "t.h5", transpose)


def columns(name=None):
    with opened(name) as table:
        return {column.name: column for column in table.columns}


def check(expected, name=None, transpose=False):
    with opened(name, transpose) as table:
        batches = list(table.read(list(expected), 0, None))
    found = map(np.concatenate, zip(*batches, strict=True))
    np.testing.assert_equal(dict(zip(expected, found, strict=True)), expected)


@pytest.mark.parametrize("shape", [(4,), (4, 2), (4, 2, 2)])
@pytest.mark.parametrize(
    ("dtype", "stored", "attributes", "expected"),
    [
        (
            ">i2",
            [2, -9, 4, 6],
            {"_FillValue": -9, "scale_factor": 0.5, "add_offset": 10},
            [11, NAN, 12, 13],
        ),
        ("f4", [1, -999.9, 7, 2], {"missing_value": [-999.9, 7]}, [1, NAN, NAN, 2]),
        ("i4", [0, 1, 5, 6], {"valid_range": [1, 5]}, [NAN, 1, 5, NAN]),
        ("f8", [0, 1, 5, 6], {"valid_min": 1}, [NAN, 1, 5, 6]),
        ("f8", [0, 1, 5, 6], {"valid_max": 5}, [0, 1, 5, NAN]),
        ("i1", [1, -1, -2, 3], {"_Unsigned": "true", "_FillValue": -1}, [1, NAN, 254, 3]),
        ("i2", [1, -32767, 2, 3], {}, [1, NAN, 2, 3]),
        ("f4", [1, 9.969209968386869e36, 2, 3], {}, [1, NAN, 2, 3]),
        ("u1", [1, 255, 2, 3], {}, [1, 255, 2, 3]),
        ("i8", [2**53 + 1, 0, 1, 2], {}, [2**53 + 1, 0, 1, 2]),
    ],
)
def test_netcdf_values(shape, dtype, stored, attributes, expected):
    data = np.broadcast_to(np.array(stored, dtype), shape[::-1]).T
    write({"v": data}, {"v": attributes, "/": {"_NCProperties": "version=2"}})
    check({"v" + "[1]" * (len(shape) - 1): expected}, "/")


def test_only_netcdf_has_default_fills_and_packs_without_a_doubt():
    write({"a": np.array([65535], "u2"), "b": [2]}, {"b": {"scale_factor": 0.5}})
    check({"a": [65535], "b": [1]})
    with opened() as table:
        assert "not netCDF" in table.doubts[0]


@pytest.mark.parametrize("fill", [None, -9])
def test_unwritten_chunks_with_a_fill_value_are_missing(fill):
    with h5py.File("t.h5", "w") as file:
        file.create_dataset("v", (5,), "i2", chunks=(2,), fillvalue=fill)[2:4] = [0, 1]
        file["v"].attrs["_FillValue"] = -9
    check({"v": [NAN, NAN, 0, 1, NAN]})


def test_dimensions_and_coordinates():
    write({"event": np.arange(5), "e": MATRIX[:, 0], "m": MATRIX})
    with h5py.File("t.h5", "a") as file:
        file["event"].make_scale("event")
        bare = file.create_dataset("axis", (3,), "f4")
        bare.make_scale("This is a netCDF dimension but not a netCDF variable.   3")
    found = columns()
    assert set(found) == {"event", "e", "m"}
    assert "indexes the rows" in found["event"].reason
    with h5py.File("t.h5", "a") as file:
        del file["e"]
    assert hdf5_tables("t.h5", "t.h5") == ["m"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("layout", ["fixed", "table"])
@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (pd.MultiIndex.from_tuples([("m", "x"), ("e", "x"), ("w", "")]), ["m.x", "e.x", "w"]),
        (pd.MultiIndex.from_tuples([("m", 1), ("m", "x"), ("e", 1)]), ["m.1", "m.x", "e.1"]),
        (pd.Index([np.str_("pt"), np.str_("η"), np.str_("m")], dtype=object), ["pt", "η", "m"]),
        (pd.Index([np.int64(7), np.float32(2.5), 3], dtype=object), ["7", "2.5", "3"]),
    ],
)
def test_pandas_names(layout, names, expected, monkeypatch):
    pd.DataFrame(MATRIX, columns=names).to_hdf("t.h5", key="d", format=layout)
    monkeypatch.delattr("pickle.loads")
    assert list(columns()) == expected
    check(dict(zip(expected, MATRIX.T, strict=True)))


@pytest.mark.parametrize("options", [{}, {"nan_rep": "n.a."}, {"data_columns": True}])
def test_pandas_missing_text(options):
    frame = pd.DataFrame({"x": [1, 2], "s": ["signal", None]})
    frame.to_hdf("t.h5", key="d", format="table", **options)
    check({"s": ["signal", None]})


@pytest.mark.parametrize(
    ("datasets", "attributes"),
    [
        ({"names": ["b", "a", "c"]}, {}),
        ({"jetFeatureNames": ["b", "a", "c"], "particleFeatureNames": ["x", "y", "z"]}, {}),
        ({"feature_names": ["b", "a", "c"], "target_names": ["x", "y", "z"]}, {}),
        ({"units": ["m", "s", "g"]}, {"jets": {"columns": ["b", "a", "c"]}}),
        ({}, {"jets": {"feature_names": '["b", "a", "c"]'}}),
        ({}, {"/": {"columns": "b,a,c"}}),
    ],
)
def test_names_beside_a_matrix(datasets, attributes):
    write({"jets": MATRIX} | datasets, attributes)
    assert list(columns()) == ["b", "a", "c"]
    check({"a": MATRIX[:, 1], "c0": MATRIX[:, 0]})


def test_rival_names_are_a_doubt():
    write({"m": MATRIX, "first": ["a", "b", "c"], "second": ["c", "b", "a"]})
    with opened() as table:
        assert [column.name for column in table.columns] == ["c0", "c1", "c2"]
        assert "first, second" in table.doubts[0]


def test_names_beside_an_array():
    write({"P": CLOUD, "P_Names": ["pt", "eta", "phi"], "P_Classes": ["e", "m", "j"]})
    assert {n: c.shape for n, c in columns().items()} == dict.fromkeys(
        ["P.pt", "P.eta", "P.phi"], (2,)
    )
    check({"P.phi[1]": CLOUD[:, 1, 2], "P.eta[0]": CLOUD[:, 0, 1], "P.pt[2]": [NAN] * 5})
    write({"P": CLOUD, "names": ["x", "y"]})
    check({"P.y[2]": CLOUD[:, 1, 2], "P.y[1]": CLOUD[:, 1, 1]})


def test_what_lies_beside_a_table():
    tracks = np.rec.fromarrays([MATRIX, -MATRIX], names="d0,z0")
    write({"g/jets": tracks[:, 0], "g/tracks": tracks, "g/jets.__table_column_meta__": ["a"]})
    with opened() as table:
        assert table.neighbours == ["g/tracks"]
    check({"z0[2]": -MATRIX[:, 2], "d0[1]": MATRIX[:, 1], "jets.d0": MATRIX[:, 0]}, "g/tracks")
    write({"m": MATRIX, "cloud": CLOUD})
    assert columns()["cloud"].note == BESIDE_REASON
    write({"m": MATRIX.T, "w": MATRIX[:, :1], "c0": np.ones(5), "other/y": np.ones(5)})
    check({"c0": MATRIX[:, 0], "w": MATRIX[:, 0], "/c0": [1] * 5}, "m", transpose=True)
    with opened("m", transpose=True) as table:
        assert table.neighbours == ["other"]


def test_batches_of_large_rows_stay_small():
    write({"s": np.ones((200, 150, 150), "i1")})
    names = [f"s[{i}][{j}]" for i in range(150) for j in range(150)]
    with opened() as table:
        sizes = [len(batch[0]) for batch in table.read(names, 0, None)]
    assert sum(sizes) == 200
    assert max(sizes) * len(names) * 8 <= BATCH_BYTES


@pytest.mark.parametrize("names", [{}, {"names": ["pt", "eta", "phi"]}])
@pytest.mark.parametrize("rows", [4, 5])
def test_arrays_of_two_names_are_matched(names, rows):
    write({"sig": CLOUD, "bkg": CLOUD[:rows] + 0.5} | names)
    result = two_sample_test("t.h5:sig", "t.h5:bkg")
    assert (len(result.columns), result.n_y) == (6, rows)
    assert "untested_numbers" not in [notice["code"] for notice in result.warnings]


def test_a_named_matrix_among_columns_is_tested_on_request():
    write(dict.fromkeys("abc", MATRIX[:, 0]) | {"p": MATRIX}, {"p": {"columns": ["x", "y", "z"]}})
    assert list(read("t.h5")) == list(read("t.h5", columns="*")) == ["a", "b", "c"]
    assert columns()["p.x"].note == BESIDE_REASON
    for words in ("p", "p.*", "p[0]:p[2]", "p[0],p.y,p[2]"):
        assert list(read("t.h5", columns=words).values()) == MATRIX.T.tolist()


def test_a_mask_beside_a_matrix():
    write({"m": MATRIX, "m.mask": MATRIX == 4})
    assert list(read("t.h5:m").values()) == MATRIX[[0, 2, 3, 4]].T.tolist()
