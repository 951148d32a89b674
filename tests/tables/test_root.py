"""Layouts that only ROOT itself writes, against the values that it reads from them."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import uproot
from hypothesis import given, settings
from hypothesis import strategies as st

from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.tables.formats import Location, open_table, table_names
from nysmmd_cli.tables.root.packing import DOUBLE32, FLOAT16, UncertainError, packing_of
from tests.support import read, refusal

FILES = Path(__file__).parent / "root_files"
TREES = str(FILES / "trees.root")
READ_BY_ROOT = json.loads((FILES / "values.json").read_text())
ROWS = range(12)


def number(row, cell=0):
    return ((row * 7 + cell * 3) % 17 - 8) * 0.3719


@pytest.fixture(scope="module")
def tables():
    places = {name: (TREES, name) for name in ("leaves", "members", "objects")}
    places["ntuple"] = (str(FILES / "ntuple.root"), "t")
    opened = {key: open_table(Location(key, path, "root", t)) for key, (path, t) in places.items()}
    yield opened
    for table in opened.values():
        table.close()


def column(table, name):
    return next(column for column in table.columns if column.name == name)


def values(table, name, start=0, stop=None):
    found = []
    for (cells,) in table.read([name], start, stop):
        if isinstance(cells, Lists):
            found += [row.tolist() for row in np.split(cells.values, np.cumsum(cells.lengths)[:-1])]
        else:
            found += cells.tolist()
    return found


def is_list_of_arrays(key):
    return "pairs" in key or key.endswith(("clones.f_fixed[2]", "hits.f_fixed[2]"))


@pytest.mark.parametrize("key", [key for key in READ_BY_ROOT if not is_list_of_arrays(key)])
def test_packed_floats_are_those_that_root_reads(tables, key):
    tree, name = key.split(":")
    table, expected = tables[tree], READ_BY_ROOT[key]
    described = column(table, name)
    for start, stop in ((0, 12), (2, 5)):
        if described.kind == "list" and not described.shape:
            found = values(table, name, start, stop)
        else:
            cells = ["".join(f"[{i}]" for i in cell) for cell in np.ndindex(described.shape)]
            (batch,) = table.read([name + cell for cell in cells], start, stop)
            found = np.transpose(batch).tolist()
        assert found == expected[start:stop]


def test_packed_arrays_keep_their_axes(tables):
    assert column(tables["leaves"], "f_grid_range").shape == (2, 3)
    assert column(tables["members"], "p.d_grid[2][2]").shape == (2, 2)
    for key in filter(is_list_of_arrays, READ_BY_ROOT):
        tree, name = key.split(":")
        assert column(tables[tree], name).kind == "other"


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(-999, 999), st.integers(1, 999), st.integers(2, 32), st.floats(0, 1))
def test_a_range_gives_a_number_back_to_half_a_step(low, width, bits, fraction):
    steps = min(2**bits, 2**32 - 1)
    stored = np.array([round(fraction * steps)], ">u4").view("u1")
    (found,) = packing_of(DOUBLE32, f"[n][{low}, {low + width}, {bits}] cm").unpack(stored)
    assert abs(found - (low + fraction * width)) <= width / steps / 2 + 1e-12


def test_ranges_that_mean_nothing():
    assert packing_of(FLOAT16, "position [x,y]") == packing_of(FLOAT16)
    assert packing_of(DOUBLE32, "[-TMath::Pi(),3*pi]").low == -math.pi
    for title in ("[5,1,20]", "[0,1e999]"):
        with pytest.raises(UncertainError, match="is not valid"):
            packing_of(DOUBLE32, title)


@pytest.mark.parametrize(("start", "stop"), [(0, 12), (0, 4), (4, 8), (3, 9), (5, 6), (8, 12)])
def test_unsplit_objects_over_baskets_of_four_rows(tables, start, stop):
    rows = ROWS[start:stop]
    expected = {
        "lep.fP.fX": [number(row) for row in rows],
        "lep.fE": list(rows),
        "jets.fE": [[row] * (row % 4) for row in rows],
        "plain.x": [number(row) for row in rows],
        "plain.k": list(rows),
        "light.x": [number(row) for row in rows],
        "light.d": [float(np.float32(number(row))) for row in rows],
        "light.f": [row - 0.5 for row in rows],
        "own_streamer.fP.fX": [number(row) for row in rows],
        "p4.fCoordinates.fEta": [number(row) for row in rows],
        "split.fCoordinates.fEta": [[number(row)] * (row % 4) for row in rows],
        "named.x": [number(row) for row in rows],
        "named.word": ["jet"] * len(rows),
        "named.v": [[row] * (row % 4) for row in rows],
    }
    assert {name: values(tables["objects"], name, start, stop) for name in expected} == expected


@pytest.mark.parametrize(
    ("tree", "name", "why"),
    [
        ("members", "clones.label", "a list of text"),
        ("members", "hits.label", "a list of text"),
        ("members", "clones.word", "not a number"),
        ("objects", "ranged", "write it split"),
        ("objects", "rounded", "write it split"),
        ("objects", "outer", "write it split"),
        ("objects", "clones", "not a number"),
        ("leaves", "record", "not a number"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tree, name, why):
    message = refusal(read, f"{TREES}:{tree}", where=f"{name} == 'b'")
    assert name in message
    assert why in message


@pytest.mark.parametrize("name", ["plains.x", "nameds.x", "p4s.fCoordinates.fPt"])
def test_a_vector_stored_member_by_member_is_refused_when_read(tables, name):
    message = refusal(values, tables["objects"], name)
    assert f"branch {name.partition('.')[0]} is not read" in message
    assert "write it split" in message


def test_a_char_of_an_rntuple_is_signed(tables):
    signed, unsigned = [-2, -1, 1], [254, 255, 1]
    expected = {
        **dict.fromkeys(["q", "list[0]", "fixed[1]", "pair.0", "pairs.0[0]"], signed),
        **dict.fromkeys(["u", "pair.1", "pairs.1[0]"], unsigned),
        **dict.fromkeys(["d", "half", "cut", "steps"], signed),
        "list": [[value, -128] for value in signed],
        "word": ["é"] * 3,
    }
    assert {name: values(tables["ntuple"], name) for name in expected} == expected
    np.testing.assert_array_equal(values(tables["ntuple"], "maybe"), [-2, np.nan, 1])


@pytest.mark.parametrize(
    ("rows", "events"),
    [
        ({"Events": 2, "LuminosityBlocks": 5, "Runs": 1}, "Events"),
        ({"JET_up": 6, "nominal": 5, "sumWeights": 1}, "nominal"),
        ({"config": 1, "ana/hits": 9, "meta": 2}, "ana/hits"),
    ],
)
def test_the_table_to_suggest_is_the_events(here, rows, events):
    with uproot.recreate("t.root") as file:
        for name, count in rows.items():
            file.mktree(name, {"x": "f8"}).extend({"x": np.zeros(count)})
    assert refusal(read, "t.root").endswith(f"t.root:{events}")
    assert table_names(Location("t.root", "t.root", "root")) == sorted(rows)
