"""Parquet, HDF5 and ROOT, each in small files of the layouts that the field writes."""

import errno
import gzip
import os
import sys
from decimal import Decimal

import awkward as ak
import h5py
import hdf5plugin
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import uproot

from nysmmd_cli import two_sample_test
from nysmmd_cli.tables.formats import Location, open_table
from tests.support import read, refusal, warning, write_parquet

pytestmark = pytest.mark.usefixtures("here")


def test_parquet_types():
    columns = {
        "int": pa.array([1, None, 3], pa.uint16()),
        "flag": [True, False, True],
        "half": np.array([0.5, 1, 1.5], np.float16),
        "decimal": [Decimal("1.10"), Decimal("2.20"), Decimal("-3.30")],
        "coded": pa.array([7.0, 8.0, 7.0]).dictionary_encode(),
        "big": [2**53 + 1, 0, -1],
        "word": ["a", "b", None],
        "when": np.array([1, 2, 3], "datetime64[s]"),
    }
    assert read(write_parquet("t", columns)) == {
        "int": [1, 3],
        "flag": [1, 1],
        "half": [0.5, 1.5],
        "decimal": [1.1, -3.3],
        "coded": [7, 7],
        "big": [2.0**53, -1],
    }


@pytest.mark.skipif(not hasattr(pa, "bool8"), reason="pyarrow 17 cannot write it")
def test_parquet_extension_types():
    flags = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([1, 0, 0], pa.int8()))
    assert read(write_parquet("t", {"wrapped": flags})) == {"wrapped": [1, 0, 0]}


def test_parquet_structs_and_lists():
    columns = {
        "met": [{"pt": 1.0, "phi": 2.0}, None, {"pt": 3.0, "phi": 4.0}],
        "jets": [[{"pt": 5.0, "tag": "b"}], [], [{"pt": 6.0, "tag": "c"}, {"pt": 7.0, "tag": "c"}]],
        "Jet_pt": [[1, 2], None, [3]],
        "xyz": pa.array([[1, 2], [3, 4], [5, 6]], pa.list_(pa.int32(), 2)),
    }
    write_parquet("t", columns)
    assert read("t") == {"met.pt": [1, 3], "met.phi": [2, 4]}
    assert read("t", columns="Jet_pt[0],jets.pt[0]") == {"Jet_pt[0]": [1, 3], "jets.pt[0]": [5, 6]}
    assert read("t", columns="jets.pt[1]") == {"jets.pt[1]": [7]}
    assert "choose an element" in refusal(read, "t", columns="Jet_pt")
    with open_table(Location("t", "t", "parquet")) as table:
        assert next(table.read(["xyz[1]"], 1, 3))[0].tolist() == [4, 6]


@pytest.mark.parametrize("writer", ["to_parquet", "write_table"])
def test_parquet_from_awkward(writer):
    events = ak.Array([{"met": {"pt": 1.5}, "pt": [2.5]}, {"met": {"pt": 3.5}, "pt": [4.5, 5]}])
    if writer == "to_parquet":
        ak.to_parquet(events, "t")
    else:
        pq.write_table(ak.to_arrow_table(events), "t")
    assert read("t", columns="met.pt,pt[0]") == {"met.pt": [1.5, 3.5], "pt[0]": [2.5, 4.5]}


def test_files_that_differ_only_in_the_name_of_a_struct():
    for name in ("jet", "muon"):
        assert read(write_parquet(name, {name: [{"pt": 1.0}]}, store_schema=False)) == {
            f"{name}.pt": [1]
        }


def test_a_stored_index_is_no_feature():
    pd.DataFrame({"a": [1.0, 2, 3]}, index=[5, 1, 9]).to_parquet("t")
    assert read("t") == {"a": [1, 2, 3]}


def test_a_flipped_bit_fails_the_page_checksum(here):
    options = {"compression": "none", "use_dictionary": False, "write_page_checksum": True}
    data = bytearray((here / write_parquet("t", {"a": np.arange(1e3)}, **options)).read_bytes())
    (here / "t.gz").write_bytes(gzip.compress(data))
    assert read("t.gz") == read("t")
    data[4000] ^= 1
    (here / "bad").write_bytes(data)
    assert "bad: cannot be read as Parquet" in refusal(read, "bad")


def hdf5(datasets, name="t.h5", userblock_size=None, **options):
    with h5py.File(name, "w", userblock_size=userblock_size) as file:
        for path, data in datasets.items():
            file.create_dataset(path, data=data, **options)
    return name


def test_hdf5_compound_with_mixed_fields():
    dtype = [("a", ">f4"), ("word", "S2"), ("v", "<i2", (2,)), ("in", [("b", "?")])]
    hdf5({"g/t": np.array([(1.5, b"GG", (1, 2), (1,)), (2.5, b"TT", (3, 4), (0,))], dtype)})
    assert read("t.h5") == {"a": [1.5, 2.5], "in.b": [1, 0]}
    assert read("t.h5:g/t", columns="v[1]", where="word == 'TT'") == {"v[1]": [4]}


def test_hdf5_dataset_per_column():
    hdf5({"e/a": [1, 2], "e/b": [[3], [4]], "e/pos": [[5, 6], [7, 8]], "e/meta": [0, 0, 0]})
    with h5py.File("t.h5", "a") as file:
        ragged = file.create_dataset("e/jets", (2,), h5py.vlen_dtype(np.float32))
        ragged[1] = [9, 10]
    assert read("t.h5") == {"a": [1, 2], "b": [3, 4]}
    assert read("t.h5", columns="pos[1],jets[1]") == {"pos[1]": [8], "jets[1]": [10]}


def test_hdf5_columns_beside_histograms_and_scalars():
    extras = {f"{kind}{i}": np.ones(n) for kind, n in (("h", 2), ("s", 1)) for i in range(4)}
    hdf5({"a": np.arange(9), "b": np.arange(9)} | extras)
    result = two_sample_test("t.h5", "t.h5")
    assert result.columns == ["a", "b"]
    assert "leaves out h0, h1, h2, h3." in warning(result, "layout_guessed")


def test_hdf5_matrix_beside_its_labels_is_not_passed_over():
    hdf5({"X": np.eye(3), "y": [0, 1, 1]})
    assert "holds 2 tables: /, X" in refusal(read, "t.h5")
    assert read("t.h5:X", columns="c1:c2") == {"c1": [0, 1, 0], "c2": [0, 0, 1]}
    assert "Did you mean X" in refusal(read, "t.h5:x")


def test_hdf5_written_columns_first():
    expected = {"c0": [1, 2, 3], "c1": [4, 5, 6]}
    hdf5({"m": [[1, 2, 3], [4, 5, 6]]}, userblock_size=512)
    assert read("t.h5", transpose=True) == expected
    with h5py.File("t.h5", "a") as file:
        file["m"].attrs["MATLAB_class"] = b"double"
    assert read("t.h5") == expected


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options", [{}, {"format": "table"}, {"format": "table", "data_columns": True}]
)
def test_hdf5_from_pandas(options, monkeypatch):
    frame = pd.DataFrame({"η": [0.5, 1.5], "n": [1, 2], "ok": [True, False], "m": [3.5, 4.5]})
    frame = frame.assign(word=["a", "b"], when=pd.to_datetime([1, 2])).set_axis([7, 3])
    if options:
        frame["level"] = pd.Categorical([30, 10])
    frame.to_hdf("t.h5", key="df", **options)
    monkeypatch.delattr("pickle.loads")
    found = read("t.h5")
    assert found.pop("level", [30, 10]) == [30, 10]
    assert list(found.items()) == [
        ("η", [0.5, 1.5]),
        ("n", [1, 2]),
        ("ok", [1, 0]),
        ("m", [3.5, 4.5]),
    ]


def test_hdf5_filters_need_their_extra(monkeypatch):
    hdf5({"a": np.arange(1000)}, **hdf5plugin.Blosc())
    assert read("t.h5") == {"a": list(range(1000))}
    monkeypatch.setattr(h5py.h5z, "filter_avail", lambda _: False)
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    assert "nysmmd[hdf5-filters]" in refusal(read, "t.h5")


def test_hdf5_data_that_are_absent_are_no_zeros():
    hdf5({"a": [1.0, 2.0]}, "source.h5")
    layout = h5py.VirtualLayout((2,), float)
    layout[:] = h5py.VirtualSource("source.h5", "a", (2,))
    with h5py.File("virtual.h5", "w") as file:
        file.create_virtual_dataset("a", layout)
    with h5py.File("linked.h5", "w") as file:
        file["a"] = h5py.ExternalLink("source.h5", "a")
    with h5py.File("unfinished.h5", "w") as file:
        file.create_dataset("a", (10,), float, chunks=(2,))[:4] = 1
    assert read("virtual.h5") == read("linked.h5") == {"a": [1, 2]}
    os.remove("source.h5")
    assert "source.h5:a is missing" in refusal(read, "virtual.h5")
    assert "link to source.h5" in refusal(read, "linked.h5")
    assert "never written" in refusal(read, "unfinished.h5")


def test_hdf5_on_a_file_system_without_locks(monkeypatch):
    hdf5({"a": [1, 2]})
    original = h5py.File.__init__

    def lockless(self, name, mode="r", **options):
        if isinstance(name, str) and options.get("locking") is not False:
            raise OSError(errno.ENOLCK, "No locks available")
        original(self, name, mode, **options)

    monkeypatch.setattr(h5py.File, "__init__", lockless)
    assert read("t.h5") == {"a": [1, 2]}


@pytest.fixture(params=["TTree", "RNTuple"])
def root_file(request, here):
    events = {
        "m": np.array([1.5, 2.5, 3.5], np.float32),
        "kind": ak.Array(["GG", "TT", "GG"]),
        "pt": ak.Array([[1.0, 2.0], [], [3.0]]),
    }
    with uproot.recreate("t.root") as file:
        create = file.mktree if request.param == "TTree" else file.mkrntuple
        create("dir/events", events).extend(events)
    return "t.root"


def test_root(root_file):
    assert read(root_file, columns="m") == {"m": [1.5, 2.5, 3.5] * 2}
    found = read(f"{root_file}:dir/events", columns="pt[0],m", where="kind == 'GG' && m > 2")
    assert found == {"pt[0]": [3, 3], "m": [3.5, 3.5]}
    with open_table(Location("t", root_file, "root", "dir/events")) as table:
        assert np.concatenate([m for (m,) in table.read(["m"], 2, 5)]).tolist() == [3.5, 1.5, 2.5]


def test_root_needs_its_extra(root_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "uproot", None)
    assert "pip install 'nysmmd[root]'" in refusal(read, root_file)


def test_truncated_files(root_file):
    for name in (root_file, hdf5({"a": np.arange(1000)})):
        os.truncate(name, 1500)
        assert f"{name}: cannot be read" in refusal(read, name)
