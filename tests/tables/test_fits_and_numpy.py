"""FITS and NumPy files, and astropy's masks."""

import gzip
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable
from astropy.utils.masked import Masked

from nysmmd_cli.tables.table import BESIDE_REASON
from tests.support import read, refusal, write_parquet
from tests.tables.opening import CUBE, columns, opened, values

pytestmark = pytest.mark.usefixtures("here")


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
