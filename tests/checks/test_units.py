import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nysmmd_cli import two_sample_test
from nysmmd_cli.tables.units import meaning

ALIKE = [
    ["km/s", "km s-1", "km.s**-1", "km / s", "km s^-1", "KM/S", "km s^{-1}", "1000 m/s", "km/sec"],
    ["m/s", "meters/second", "m s⁻¹"],
    ["GeV", "GEV", "gev", "GeV/c^2", "[GeV]", "10+3MeV"],
    ["MeV", "mev"],
    ["meV"],
    ["deg", "degrees", "Degree", "degrees_north"],
    ["mas", "marcsec", "milliarcseconds"],
    ["erg/cm2/s", "erg / (s cm2)", "erg s**(-1) cm-2"],
    ["Hz", "1/s", "s-1"],
    ["um", "µm", "microns"],
    ["ms"],
    ["s"],
    ["days since 2000-1-1", "d since 2000-01-01 00:00:00"],
    ["days since 1970-01-01"],
]


def test_spellings_of_one_unit_agree_and_no_others():
    meanings = [set(map(meaning, spellings)) for spellings in ALIKE]
    assert [own for own in meanings if len(own) > 1] == []
    assert len(set().union(*meanings)) == len(ALIKE)


@given(st.text("kms/*^(). -+0129e", max_size=20))
def test_any_text_is_a_unit_whatever_pads_it(text):
    assert meaning(text) == meaning(f" {text} ")


def write(form, path, unit):
    values = np.arange(20.0) ** 1.5
    if form in ("parquet", "arrow"):
        schema = pa.schema([pa.field("E", pa.float64(), metadata={"unit": unit})])
        with (pq.ParquetWriter if form == "parquet" else pa.ipc.new_file)(path, schema) as writer:
            writer.write_table(pa.table([values], schema=schema))
    elif form == "hdf5":
        with h5py.File(path, "w") as file:
            file["E"], file["n"] = values, values
            file["E"].attrs["units"] = unit
    else:
        table = pytest.importorskip("astropy.table").Table({"E": values}, units={"E": unit})
        options = {"path": "t", "serialize_meta": True} if form == "astropy.hdf5" else {}
        table.write(path, format=form.removeprefix("astropy."), **options)


def warned(x, y, **options):
    result = two_sample_test(x, y, landmarks=4, permutations=39, **options)
    return [notice["message"] for notice in result.warnings if notice["code"] == "units_differ"]


@pytest.mark.parametrize(
    "form",
    ["parquet", "arrow", "hdf5", "fits", "votable", "ascii.ecsv", "ascii.ipac", "astropy.hdf5"],
)
def test_each_format_states_its_units(here, form):
    write(form, "a", "km/s"), write(form, "b", "m/s"), write("parquet", "c", "km s-1")
    (message,) = warned("a", "b")
    assert message.startswith("E: the units differ between the samples: km")
    assert not warned("a", "c")


def test_a_rescaled_column_is_not_warned_of(here):
    for name, unit in {"a": "TeV", "b": "GeV", "c": "GeV", "d": ""}.items():
        write("parquet", name, unit)
    assert not warned("a", "d")
    assert not warned("a", "b", define_y=["E = E / 1000"])
    assert not warned("a", "b", define_x=["F = E"], define_y=["F = E / 1000"], columns=["F"])
    assert warned("a", "b", define=["F = 2 * E"], columns=["F"])
    assert "one sample: TeV in a, GeV in b" in warned(["a", "b"], "c", define_x=["E = 2 * E"])[0]
