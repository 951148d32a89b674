import gzip
import json
import shlex
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.inputs.inspection import inspect_sample
from nysmmd_cli.support.progress import Progress
from tests.support import read, refusal, write_parquet

BILBY = json.dumps({"label": "a", "outdir": ".", "sampler": "dynesty", "priors": {}}, indent=2)
LHE = '<LesHouchesEvents version="3.0">\n<init>\n1 2\n</init>\n'


def inspected(spec):
    tables = inspect_sample(str(spec), Reading(), Progress())
    return [(table["name"], table["rows"]) for table in tables]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BILBY, "bilby in JSON"),
        (json.dumps(json.loads(BILBY)), "bilby in JSON"),
        ('{"a": [1, 2], "b": [3, 4]}', "a JSON document"),
        ('\ufeff [\n {"a": 1},\n {"a": 2}\n]', "a JSON document"),
        ("[[1, 2],\n[3, 4]]", "a JSON document"),
        (LHE, "(LHE)"),
        ('<?xml version="1.0"?>\n<!-- <VOTABLE> -->\n' + LHE, "(LHE)"),
        ('<?xml version="1.0"?><a/>', "is XML"),
        ("<!doctype html>\n<html>", "a web page"),
    ],
)
def test_documents_are_refused_by_name(tmp_path, text, words, pack):
    (tmp_path / "data.csv").write_bytes(pack(text.encode()))
    assert words in refusal(read, tmp_path / "data.csv")


@pytest.mark.parametrize("name", ["<pt>", "[GeV]", "{x}", "[0]"])
def test_a_header_may_start_with_a_bracket(tmp_path, name):
    (tmp_path / "t").write_text(f"{name},b\n1,2\n3,4\n")
    assert read(tmp_path / "t") == {name: [1, 3], "b": [2, 4]}


def test_the_command_for_json_converts_it(tmp_path):
    (tmp_path / "a b.json").write_text('{"a": [0.1, 2], "b": [3, 4]}')
    command = shlex.split(refusal(read, tmp_path / "a b.json").partition(": python ")[2])
    subprocess.run([sys.executable, *command], cwd=tmp_path, check=True)
    assert read(tmp_path / "out.parquet") == {"a": [0.1, 2], "b": [3, 4]}


def test_sqlite(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t")) as database:
        database.execute("CREATE TABLE hits (a)")
    message = refusal(read, tmp_path / "t")
    assert "is an SQLite database" in message
    assert 'SELECT * FROM "hits"' in message


def test_json_files_are_data_only_where_nothing_else_is(tmp_path):
    for run in (1, 2):
        (tmp_path / f"run={run}").mkdir()
        (tmp_path / f"run={run}/part-0.json").write_text(f'{{"a": {run}}}\n{{"a": 0}}\n')
    (tmp_path / "_SUCCESS").touch()
    assert read(tmp_path, columns="a,run") == {"a": [1, 0, 2, 0], "run": [1, 1, 2, 2]}
    write_parquet(tmp_path / "run=2/data.parquet", {"a": [5.0]})
    assert read(tmp_path) == {"a": [5]}


@pytest.mark.parametrize(
    ("group", "array", "chunk"), [(".zgroup", ".zarray", "0"), ("zarr.json", "zarr.json", "c/0")]
)
def test_zarr(tmp_path, group, array, chunk):
    (tmp_path / "s/a" / chunk).parent.mkdir(parents=True)
    (tmp_path / "s/a" / chunk).write_bytes(b"1\n2\n")
    (tmp_path / "s" / group).write_text('{"zarr_format": 3, "node_type": "group"}')
    (tmp_path / "s/a" / array).write_text('{"zarr_format": 3, "node_type": "array"}')
    for spec in (tmp_path / "s", tmp_path, tmp_path / "s/*"):
        assert "s: is a Zarr store" in refusal(read, spec)
    assert "s: is a Zarr store" in refusal(inspected, tmp_path / "s")
    assert "a: is a Zarr array" in refusal(read, tmp_path / "s/a")


def catalogue(folder, kind, pixels, leaf=".parquet"):
    for pixel, values in enumerate(pixels):
        index = dict.fromkeys(["_healpix_29", "Norder", "Dir", "Npix"], [pixel] * len(values))
        write_parquet(folder / f"dataset/Norder=1/Dir=0/Npix={pixel}{leaf}", index | {"m": values})
    write_parquet(folder / "dataset/data_thumbnail.parquet", {"m": pixels[0][:1]})
    (folder / "properties").write_text(f"#HATS catalog\ndataproduct_type={kind}\n")
    (folder / "partition_info.csv").write_text("Norder,Npix\n1,0\n")


@pytest.fixture(params=[".parquet", "/part0.parquet"])
def collection(tmp_path, request):
    folder = tmp_path / "sky [1]"
    catalogue(folder / "stars", "object", [[1.0, 2.0], [3.0]], request.param)
    catalogue(folder / "stars_5arcs", "margin", [[3.0], [2.0]], request.param)
    (folder / "collection.properties").write_text("hats_primary_table_url=stars\n")
    return folder


def test_hats_gives_each_row_once_without_its_index(collection):
    for spec in (collection, collection / "stars", collection / "stars/dataset"):
        assert read(spec) == {"m": [1, 2, 3]}
        assert inspected(spec) == [("", 3)]
    assert read(collection / "stars_5arcs") == {"m": [3, 2]}
    assert read(collection, columns="_healpix_29", where="Npix == 1") == {"_healpix_29": [1]}


@pytest.mark.parametrize("pattern", ["", "*/*/dataset/Norder=*", "*/stars/**/*.parquet"])
def test_hats_rows_that_would_come_twice_are_refused(collection, pattern):
    assert "not a part of its rows" in refusal(read, collection.parent / pattern)


def test_hats_in_a_work_directory(collection, tmp_path):
    other = write_parquet(tmp_path / "y.parquet", {"m": np.arange(9.0)})

    def run():
        return two_sample_test(collection, other, work_dir=tmp_path / "w").n_x

    assert [run(), run()] == [3, 3]


def test_cfitsio_brackets(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    tables = [
        fits.BinTableHDU(np.array([(value,)], [("e", float)]), name=name)
        for name, value in (("EVENTS", 1), ("GTI", 2))
    ]
    fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(path := tmp_path / "run1.fits")
    assert read(f"{path}[events]") == read(f"{path}[1]") == {"e": [1]}
    assert read(f"{path}[2]") == read(f"{tmp_path}/run[12].fits[GTI]") == {"e": [2]}
    assert inspected(f"{path}[GTI]") == [("GTI", 1)]
    for brackets in ("[EVENTS][e>1]", "[EVENTS][col e]"):
        assert f"Write {path}:EVENTS, and choose rows with" in refusal(read, f"{path}{brackets}")
    assert f"Write {path}, and choose rows" in refusal(read, f"{path}[e > 1]")
    assert "Give its number" in refusal(read, f"{path}[EVENTS,1]")
