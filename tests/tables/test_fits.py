"""FITS lists, written byte by byte so that they do not depend on astropy's version."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nysmmd_cli.tables.fits.table import FitsTable
from tests.support import read, refusal

pytestmark = pytest.mark.usefixtures("here")
NAN = np.nan


def write(form, lists, counts=None, path="t.fits", **cards):
    """One column `a`. Its lists lie on the heap in reverse order, after a gap."""
    sizes = [len(bytes(row)) for row in lists]
    offsets = [sum(sizes[row + 1 :]) for row in range(len(lists))]
    pairs = list(zip(counts or map(len, lists), offsets, strict=True))
    rows = np.array(pairs, ">i4" if "P" in form else ">i8")
    data = rows.tobytes() + b"gap" + b"".join(map(bytes, reversed(lists)))
    header = {"XTENSION": "BINTABLE", "BITPIX": 8, "NAXIS": 2, "NAXIS1": rows[0].nbytes}
    header |= {"NAXIS2": len(rows), "PCOUNT": len(data) - rows.nbytes, "GCOUNT": 1, "TFIELDS": 1}
    header |= {"THEAP": rows.nbytes + 3, "TTYPE1": "a", "TFORM1": form}
    header |= {f"{key}1": value for key, value in cards.items()}
    headers = fits.PrimaryHDU().header.tostring() + fits.Header(header).tostring()
    Path(path).write_bytes(headers.encode() + data + bytes(-len(data) % 2880))


def check(expected, path="t.fits"):
    """Whole, and row by row, since what a byte means must not depend on the batch."""
    with FitsTable(path, "1", path) as table:
        for start, stop in [(0, len(expected))] + [(n, n + 1) for n in range(len(expected))]:
            ((found,),) = table.read(["a"], start, stop)
            assert found.lengths.tolist() == [len(row) for row in expected[start:stop]]
            flat = [value for row in expected[start:stop] for value in row]
            np.testing.assert_equal(found.values.tolist(), flat)
        return table.doubts


@pytest.mark.parametrize("form", ["PL(3)", "1QL"])
@pytest.mark.parametrize(
    ("lists", "expected"),
    [
        ([b"F", b"", b"TFT"], [[0], [], [1, 0, 1]]),
        ([b"\0", b"", b"\0\0", b"\0\0", b"\1\0\1"], [[0], [], [0, 0], [0, 0], [1, 0, 1]]),
        ([b"\0", b"", b"\0\0", b"\0", b"T\0F"], [[NAN], [], [NAN, NAN], [NAN], [1, NAN, 0]]),
        ([b"", b""], [[], []]),
    ],
)
def test_lists_of_flags(form, lists, expected):
    write(form, lists)
    assert not check(expected)


def test_flags_that_are_all_zero_are_false_with_a_doubt():
    write("PL", [b"\0\0", b"\0", b"", b""])
    (doubt,) = check([[0, 0], [0], [], []])
    assert "column a are all zero" in doubt


@pytest.mark.parametrize("lists", [[b"\1\0", b"TF"], [b"TF", b"\1\0"], [b"\1", b"\xff"], [b"\5"]])
def test_bytes_that_are_no_flags_are_refused(lists):
    write("PL", lists)
    assert "t.fits: column a is declared as flags" in refusal(read, "t.fits", define=["n=sum(a)"])


def test_lists_of_flags_as_the_installed_astropy_writes_them():
    flags = [[True, False, True], [False], [True]]
    fits.BinTableHDU.from_columns([fits.Column("a", "PL()", array=flags)]).writeto("t.fits")
    assert read("t.fits", define=["n = count(a)"]) == {"n": [2, 0, 1]}


def test_lists_of_bits():
    write("PX", [b"\xbf", b"", b"\x01\x80"], counts=[3, 0, 9])
    check([[1, 0, 1], [], [0, 0, 0, 0, 0, 0, 0, 1, 1]])


@pytest.mark.parametrize(
    ("code", "dtype", "stored", "cards", "expected"),
    [
        ("B", "u1", [0, 128, 255], {"TZERO": -128}, [-128, 0, 127]),
        ("I", ">i2", [-32768, 0, 32767], {"TZERO": 32768}, [0, 32768, 65535]),
        ("I", ">i2", [0, -32768, 1], {"TZERO": 32768, "TNULL": -32768}, [32768, NAN, 32769]),
        ("J", ">i4", [-(2**31), 0, 5], {"TZERO": 2.0**31}, [0, 2**31, 2**31 + 5]),
        ("K", ">i8", [-(2**63), 1, 2**63 - 1], {"TZERO": 2**63}, [0, 2**63 + 1, 2**64 - 1]),
        ("J", ">i4", [2, -9, 4], {"TSCAL": 0.5, "TZERO": 10, "TNULL": -9}, [11, NAN, 12]),
        ("E", ">f4", [1.5, NAN, 3], {"TSCAL": 2}, [3, NAN, 6]),
    ],
)
def test_lists_are_scaled_and_have_nulls(code, dtype, stored, cards, expected):
    stored = np.array(stored, dtype)
    write(f"P{code}", [stored[:1], stored[:0], stored[1:]], **cards)
    check([expected[:1], [], expected[1:]])


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.lists(st.booleans(), max_size=4), min_size=1, max_size=9), st.booleans())
def test_either_spelling_gives_the_same_flags(tmp_path_factory, flags, is_standard):
    path, spelling = str(tmp_path_factory.mktemp("f") / "t.fits"), b"FT" if is_standard else b"\0\1"
    write("PL", [bytes(spelling[flag] for flag in row) for row in flags], path=path)
    check(flags, path)
