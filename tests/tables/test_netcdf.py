"""netCDF's attributes where they meet: signs, packing, valid ranges and lists."""

import h5py
import numpy as np
import pytest
from numpy import float32, int16, int32

from nysmmd_cli.tables.hdf5.table import Hdf5Table
from tests.support import read, refusal

pytestmark = pytest.mark.usefixtures("here")
NAN = np.nan
UNSIGNED = {"_Unsigned": "true"}
PACKED = {"scale_factor": 0.5, "add_offset": 20.0}


def write(dtype, stored, attributes, is_ragged=False):
    with h5py.File("t.nc", "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        stored = np.array(stored, dtype)
        if is_ragged:
            variable = file.create_dataset("v", (3,), h5py.vlen_dtype(stored.dtype))
            variable[0], variable[2] = stored[:1], stored[1:]
        else:
            file["v"] = stored
        file["v"].attrs.update(attributes)


def values_and_doubts():
    with Hdf5Table("t.nc", "/", "t.nc", False) as table:
        ((found,),) = table.read(["v"], 0, None)
        return found, table.doubts


CASES = [
    ("i2", [1, -1, -2], UNSIGNED | {"_FillValue": int16(-1)}, [1, NAN, 65534]),
    ("i2", [1, -1, -2], UNSIGNED | {"missing_value": int32(65534)}, [1, 65535, NAN]),
    ("i2", [1, -7, -6, -5], UNSIGNED | {"valid_range": int16([2, -6])}, [NAN, 65529, 65530, NAN]),
    ("i1", [1, -56, -55], UNSIGNED | {"valid_max": int16(200)}, [1, 200, NAN]),
    ("i1", [1, -56, -55], UNSIGNED | {"valid_min": np.int8(-55)}, [NAN, NAN, 201]),
    ("i1", [1, -56, -55], UNSIGNED | {"valid_min": -1.0}, [1, 200, 201]),
    ("i1", [2, -2], UNSIGNED | PACKED, [21, 147]),
    ("u1", [2, 254, 255], {"_Unsigned": "false", "_FillValue": np.uint8(255)}, [2, -2, NAN]),
    ("i2", [-1, 0, 9], {"valid_range": [0, 10**6]}, [NAN, 0, 9]),
    ("i2", [0, 1, 2, 3], {"valid_range": [0.5, 2.5]}, [NAN, 1, 2, NAN]),
    ("i2", [-1, 0, 30, 31], PACKED | {"valid_range": int16([0, 30])}, [NAN, 20, 35, NAN]),
    ("i2", [-1, 0, 30, 31], PACKED | {"valid_range": int32([0, 30])}, [NAN, 20, 35, NAN]),
    ("i2", [-41, -40, 20, 21], PACKED | {"valid_range": [0.0, 30.0]}, [NAN, 0, 30, NAN]),
    ("i2", [-41, -40, 20], PACKED | {"valid_min": float32(0)}, [NAN, 0, 30]),
    ("i2", [-3, -2, 9], {"scale_factor": -2.0, "valid_max": 4.0}, [NAN, 4, -18]),
    ("i2", [2, 3, 4], {"scale_factor": 0.1, "valid_max": 0.3}, [0.2, 3 * 0.1, NAN]),
    ("i1", [-56, -55], UNSIGNED | PACKED | {"valid_max": 120.0}, [120, NAN]),
    ("f4", [2, 30, 31], PACKED | {"valid_max": float32(30)}, [21, 35, NAN]),
    ("f4", [2, 20, 21], PACKED | {"valid_max": 30.0}, [21, 30, NAN]),
    ("i2", [2, -239], PACKED | {"missing_value": -99.5}, [21, NAN]),
    ("i2", [2, -9, 4], PACKED | {"_FillValue": int16(-9)}, [21, NAN, 22]),
]


@pytest.mark.parametrize(("dtype", "stored", "attributes", "expected"), CASES)
def test_values(dtype, stored, attributes, expected):
    write(dtype, stored, attributes)
    np.testing.assert_equal(values_and_doubts()[0], expected)


@pytest.mark.parametrize(("dtype", "stored", "attributes", "expected"), CASES)
def test_lists_are_decoded_as_plain_values_are(dtype, stored, attributes, expected):
    write(dtype, stored, attributes, is_ragged=True)
    lists, _ = values_and_doubts()
    assert lists.lengths.tolist() == [1, 0, len(stored) - 1]
    np.testing.assert_equal(lists.values, expected)


@pytest.mark.parametrize(("dtype", "fill"), [("i2", -32767), (">i2", -32767), ("i4", 1 - 2**31)])
def test_unwritten_cells_of_an_unsigned_variable_are_missing(dtype, fill):
    write(dtype, [], {})
    with h5py.File("t.nc", "a") as file:
        del file["v"]
        file.create_dataset("v", (7,), dtype, chunks=(3,), fillvalue=fill)[:2] = [5, -1]
        file["v"].attrs.update(UNSIGNED)
    assert read("t.nc") == {"v": [5, 256 ** np.dtype(dtype).itemsize - 1]}


def test_bytes_that_may_be_unwritten_are_kept_with_a_doubt():
    write("i1", [1, -127, 2, 3, 4], UNSIGNED)
    assert not values_and_doubts()[1]
    write("i1", [1, *[-127] * 4], UNSIGNED)
    values, (doubt,) = values_and_doubts()
    assert values.tolist() == [1, *[129] * 4]
    assert "--na v=129" in doubt


@pytest.mark.parametrize(
    ("limits", "units"),
    [([1000, 1200], "physical"), ([1000.0, 1200.0], "physical"), ([0.0, 400.0], "packed")],
)
def test_a_range_of_another_type_is_taken_in_the_units_that_fit_the_data(limits, units):
    stored = np.arange(0, 420, 20)
    write("i2", [*stored, 401], {"scale_factor": 0.5, "add_offset": 1e3, "valid_range": limits})
    values, (doubt,) = values_and_doubts()
    np.testing.assert_equal(values, [*(stored / 2 + 1000), NAN])
    assert f"in {units} units" in doubt


def test_lists_in_the_other_byte_order_are_refused():
    write(np.dtype("i2").newbyteorder(), [1, 2, 3], {}, is_ragged=True)
    assert "lists of v are in another machine's byte order" in refusal(values_and_doubts)


def test_a_range_that_holds_nothing_is_refused():
    write("i2", [1, 2], UNSIGNED | {"valid_range": int16([-32768, 32767])})
    assert "dataset v has a valid range from 32768 down to 32767" in refusal(read, "t.nc")
