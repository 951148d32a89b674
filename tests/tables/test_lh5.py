"""LEGEND's LH5: lists, tables within tables, flags, and the types that are not read."""

from itertools import pairwise

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from nysmmd_cli.tables.hdf5.table import Hdf5Table, hdf5_tables
from tests.support import read, refusal

pytestmark = pytest.mark.usefixtures("here")
ENERGIES = [[1.0, 2.0], [], [4.0], [8.0, 16.0, 32.0]]
GOOD = [[1, 0], [], [1], [0, 1, 1]]


def array(values, element="real"):
    return f"array<1>{{{element}}}", np.array(values, "u1" if element == "bool" else None)


def vectors(rows, element="real"):
    flat = [value for row in rows for value in row]
    inner = vectors(flat) if flat and isinstance(flat[0], list) else array(flat, element)
    ends = array(np.cumsum([len(row) for row in rows], dtype="u4"))
    return f"array<1>{{{inner[0]}}}", {"cumulative_length": ends, "flattened_data": inner}


def table(**columns):
    return f"table{{{','.join(columns)}}}", columns


def write(**objects):
    def put(group, members):
        for name, (datatype, content) in members.items():
            if isinstance(content, dict):
                put(group.create_group(name), content)
            else:
                group[name] = content
            group[name].attrs["datatype"] = datatype

    with h5py.File("t.lh5", "w") as file:
        put(file, objects)


def opened(name):
    return Hdf5Table("t.lh5", name, "t.lh5", False)


def test_a_table_with_lists_flags_arrays_and_tables_within():
    samples = "array_of_equalsized_arrays<1,1>{real}", np.arange(8).reshape(4, 2)
    write(
        evt=table(
            geds=table(energy=vectors(ENERGIES), good=vectors(GOOD, "bool")),
            waveform=table(t0=array([5, 6, 7, 8]), values=samples),
            trigger=table(forced=array([0, 1, 0, 0], "bool")),
        )
    )
    assert hdf5_tables("t.lh5", "t.lh5") == ["evt"]
    define = ["e = sum(geds.energy[geds.good])", "n = count(geds.good)", "w = waveform.values[1]"]
    assert read("t.lh5", define=define) == {
        "waveform.t0": [5, 6, 7, 8],
        "trigger.forced": [0, 1, 0, 0],
        "e": [1, 0, 4, 48],
        "n": [1, 0, 1, 2],
        "w": [1, 3, 5, 7],
    }
    assert read("t.lh5:evt/geds", columns=["energy[1]"]) == {"energy[1]": [2, 16]}
    with opened("evt") as events:
        assert not events.doubts
        assert not events.neighbours


def test_a_vector_of_vectors_alone_is_a_table_of_one_list():
    write(energy=vectors(ENERGIES), hits=table(t=array([1, 2, 3, 4])))
    assert hdf5_tables("t.lh5", "t.lh5") == ["energy", "hits"]
    assert read("t.lh5:energy", define=["e = sum(energy)"]) == {"e": [3, 0, 4, 56]}
    with opened("hits") as hits:
        assert hits.neighbours == ["energy"]


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.lists(st.integers(-9, 9), max_size=3), min_size=1, max_size=8), st.data())
def test_any_range_of_rows_has_its_own_lists(rows, data):
    write(hits=table(a=vectors(rows)))
    start = data.draw(st.integers(0, len(rows) - 1))
    stop = data.draw(st.integers(start + 1, len(rows)))
    with opened("hits") as hits:
        ((lists,),) = hits.read(["a"], start, stop)
    assert [lists.values[a:b].tolist() for a, b in pairwise(lists.offsets)] == rows[start:stop]


ENCODED = {"encoded_data": vectors([[1], [2]]), "decoded_size": array([9, 9])}


@pytest.mark.parametrize(
    ("column", "reason"),
    [
        (vectors([[[1], [2, 3]], [[4]]]), "list of lists"),
        (("array<1>{encoded_array<1>{real}}", ENCODED), "encoded LH5 array"),
        (("array_of_encoded_equalsized_arrays<1,1>{real}", ENCODED), "encoded LH5 array"),
        (("view{entries}", {"entries": array([0, 1])}), "LH5 view"),
    ],
)
def test_what_is_not_read_is_refused_by_name(column, reason):
    write(hits=table(t=array([1, 2]), odd=column), alone=column)
    assert read("t.lh5:hits") == {"t": [1, 2]}
    assert reason in refusal(read, "t.lh5:hits", define=["s = sum(odd)"])
    assert reason in refusal(read, "t.lh5:alone")
    with opened("hits") as hits:
        assert "cannot read odd" in hits.doubts[0]


@pytest.mark.parametrize("ends", [[2, 1, 3, 6], [2, 2, 3, 7], [-1, 2, 3, 6]])
def test_lengths_that_do_not_fit_are_refused(ends):
    datatype, parts = vectors(ENERGIES)
    write(hits=table(a=(datatype, parts | {"cumulative_length": array(ends)})))
    assert "hits/a has a cumulative_length" in refusal(read, "t.lh5", define=["s = sum(a)"])


def test_a_column_of_another_length_is_left_out_with_a_doubt():
    write(hits=table(a=vectors(ENERGIES), t=array([1, 2]), u=array([3, 4])))
    with opened("hits") as hits:
        assert hits.doubts == ["the table is taken to have 2 rows, which leaves out a."]
    assert "it has 4 rows" in refusal(read, "t.lh5", define=["s = sum(a)"])


def test_a_table_that_lacks_a_column_is_refused():
    write(hits=("table{t,u}", {"t": array([1, 2])}))
    assert "/hits lacks its u" in refusal(read, "t.lh5")
