"""HDF5 data that lie in other files are read rightly or refused, and never read as zeros."""

import os
import resource

import h5py
import numpy as np
import pytest

from nysmmd_cli.tables.hdf5.table import Hdf5Table
from tests.support import refusal

pytestmark = pytest.mark.usefixtures("here")


def source(path, data):
    with h5py.File(path, "w") as file:
        file["d"] = data
    return h5py.VirtualSource(path, "d", np.shape(data))


def virtual(path, shape, parts, dtype=float):
    layout = h5py.VirtualLayout(shape, dtype)
    for place, part in parts:
        layout[place] = part
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("d", layout)
    return h5py.VirtualSource(path, "d", shape)


def cells(path, names=("c0",), start=0, stop=None, table="d"):
    with Hdf5Table(path, table, path, False) as opened:
        return np.vstack([np.transpose(b) for b in opened.read(names, start, stop)]).tolist()


def backing(path):
    with Hdf5Table(path, "d", path, False) as table:
        return [os.path.relpath(other) for other in table.backing_files()]


def test_mappings_agree_with_hdf5():
    a, b = source("a.h5", np.arange(24.0).reshape(8, 3)), source("b.h5", np.arange(50.0, 62))
    parts = [
        (np.s_[0:8:2], a[1::2]),
        (np.s_[1:8:2], b),
        (np.s_[8:, 0], b[[0, 1, 5]]),
        (np.s_[8:, 1:], a[2:5, :2]),
    ]
    nested = virtual("v.h5", (11, 3), parts)
    virtual("w.h5", (6, 3), [(np.s_[:], nested[::2])])
    for path in ("v.h5", "w.h5"):
        with h5py.File(path) as file:
            expected = file["d"][:]
        assert cells(path, ["c0", "c1", "c2"]) == expected.tolist()
        assert cells(path, ["c2", "c1"], 3, 6) == expected[3:6, [2, 1]].tolist()
    assert backing("w.h5") == ["a.h5", "b.h5", "v.h5"]


def test_a_source_may_order_its_fields_otherwise():
    rows = np.array([(1, 2)], [("y", "f8"), ("x", "f8")])
    virtual("v.h5", (1,), [(np.s_[:], source("a.h5", rows))], [("x", "f8"), ("y", "f8")])
    assert cells("v.h5", ["x", "y"]) == [[2, 1]]


def test_where_sources_are_looked_for():
    os.makedirs("data/parts")
    virtual("data/v.h5", (2,), [(np.s_[:], source("a.h5", [1, 2]))])
    os.rename("a.h5", "data/a.h5")
    os.symlink("data/v.h5", "link.h5")
    assert cells("link.h5") == [[1], [2]]
    virtual("data/w.h5", (2,), [(np.s_[:], h5py.VirtualSource("parts/a.h5", "d", (2,)))])
    assert "parts/a.h5:d is missing" in refusal(cells, "data/w.h5")


@pytest.mark.parametrize("taken", [..., np.s_[1:]])
def test_a_short_source_is_refused(taken):
    part = source("a.h5", [1, 2, 3])
    part = part if taken is ... else part[taken]
    virtual("v.h5", part.shape, [(np.s_[:], part)])
    source("a.h5", [1, 2])
    assert "a.h5:d is shorter" in refusal(cells, "v.h5")


def test_overlapping_sources_do_not_hide_a_gap():
    part = source("a.h5", [1, 2])
    virtual("v.h5", (4,), [(np.s_[:2], part), (np.s_[1:3], part)])
    assert "no source" in refusal(cells, "v.h5")


def test_more_files_than_may_be_open():
    count = 300
    virtual("v.h5", (count,), [(np.s_[i : i + 1], source(f"{i}.h5", [i])) for i in range(count)])
    with h5py.File("links.h5", "w") as file:
        for i in range(count):
            file[f"x{i}"] = h5py.ExternalLink(f"{i}.h5", "d")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, limits[1]))
    try:
        assert cells("v.h5") == [[i] for i in range(count)]
        assert cells("links.h5", [f"x{i}" for i in range(count)], table="/") == [[*range(count)]]
        assert len(backing("v.h5")) == count
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_external_storage_behind_a_link():
    with h5py.File("e.h5", "w") as file:
        file.create_dataset("d", data=[1.0, 2.0], external=[("raw", 8, h5py.h5f.UNLIMITED)])
    with h5py.File("t.h5", "w") as file:
        file["d"] = h5py.ExternalLink("e.h5", "d")
    assert cells("t.h5") == [[1], [2]]
    assert backing("t.h5") == ["e.h5", "raw"]
    os.truncate("raw", 20)
    assert "cut short" in refusal(cells, "t.h5")
    os.remove("raw")
    assert "raw, which is missing" in refusal(cells, "t.h5")


def test_a_linked_file_that_grew_is_read_whole():
    with h5py.File("t.h5", "w") as file:
        file["d"] = h5py.ExternalLink("a.h5", "d")
    for values in ([1], [1, 2]):
        source("a.h5", values)
        assert len(cells("t.h5", ["d"], table="/")) == len(values)
