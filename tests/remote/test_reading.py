"""The readers and the storage module, against an HTTP server."""

import gc
import os
import sys
import tempfile

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nysmmd_cli.errors import InputError, OptionError, RefusedError, RemoteError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.formats import Location, format_of, open_table
from nysmmd_cli.tables.remote import content, listing, requests, schemes, shelf
from nysmmd_cli.tables.remote.server import Entries

pytest.importorskip("fsspec")
pytest.importorskip("aiohttp")

ROWS = 20_000
COLUMNS = {f"v{n}": np.random.default_rng(n).normal(size=ROWS) for n in range(20)}
NOISE = np.random.default_rng(0).bytes(50_000)


@pytest.fixture(autouse=True)
def one_hasty_run(monkeypatch):
    monkeypatch.setattr(requests, "_FIRST_PAUSE", 0.0)
    with storage.one_run():
        yield


@pytest.fixture
def noise(web):
    (web.folder / "noise").write_bytes(NOISE)
    return web.url("noise")


def write(path):
    if path.suffix == ".parquet":
        pq.write_table(pa.table(COLUMNS), path, row_group_size=ROWS // 4, use_dictionary=False)
    elif path.suffix == ".arrow":
        with pa.ipc.new_file(path, pa.table(COLUMNS).schema) as file:
            file.write_table(pa.table(COLUMNS))
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            for name, cells in COLUMNS.items():
                file.create_dataset(
                    name, data=cells, chunks=(999,) if "chunk" in path.stem else None
                )
    else:
        with pytest.importorskip("uproot").recreate(path, compression=None) as file:
            make = file.mktree if path.stem == "tree" else file.mkrntuple
            make("t", dict.fromkeys(COLUMNS, np.dtype(float)))
            for rows in np.split(np.arange(ROWS), 4):
                file["t"].extend({name: cells[rows] for name, cells in COLUMNS.items()})


def read(url, names):
    form = format_of(url, url)
    location = Location(url, url, form, {"root": "t", "hdf5": "/"}.get(form, ""))
    with open_table(location) as table:
        return np.hstack([np.array(batch) for batch in table.read(names, 0, ROWS)])


@pytest.mark.parametrize("name", ["a.parquet", "flat.h5", "chunks.h5", "tree.root", "ntuple.root"])
def test_two_columns_cost_their_own_bytes_once_and_are_announced(web, name, monkeypatch):
    write(path := web.folder / name)
    announced, expect = [], storage.expect

    def noting(file, extents, *rows):
        announced.extend(extents := list(extents))
        expect(file, extents, *rows)

    monkeypatch.setattr(storage, "expect", noting)
    for _ in range(2):
        assert (read(web.url(name), ["v3", "v7"]) == [COLUMNS["v3"], COLUMNS["v7"]]).all()
    assert web.bytes_sent < 0.2 * path.stat().st_size
    stored = path.read_bytes()
    bytes_announced = b"".join(stored[e.offset : e.offset + e.size] for e in set(announced))
    assert 1 <= len(bytes_announced) / (2 * 8 * ROWS) < 1.1
    if name != "ntuple.root":  # which splits the bytes of its numbers
        last = COLUMNS["v7"][-1:].astype(">f8" if name == "tree.root" else "<f8")
        assert last.tobytes() in bytes_announced
    assert gc.isenabled()


@pytest.mark.parametrize(("name", "ranges"), [("a.arrow", True), ("a.parquet", False)])
def test_one_download_that_is_removed_after_the_run(web, name, ranges, tmp_path, monkeypatch):
    from nysmmd_cli.tables.remote import known

    write(path := web.folder / name)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    web.ranges, url = ranges, web.url(name)
    for _ in range(2):
        assert (read(url, ["v3"]) == COLUMNS["v3"]).all()
        storage.check_unchanged([(url, storage.version(url))])
    assert 0 <= web.bytes_sent - path.stat().st_size <= 2  # a byte for each check
    assert [copy.stat().st_mode & 0o777 for copy in scratch.iterdir()] == [0o600]
    known.forget()
    assert not list(scratch.iterdir())


def test_any_reads_give_the_bytes_despite_faults_and_a_full_shelf(web, noise, monkeypatch):
    monkeypatch.setattr(shelf, "SLAB_BYTES", 1000)
    monkeypatch.setattr(content, "REQUEST_BYTES", 1500)
    monkeypatch.setenv(requests.RETRIES_VARIABLE, "30")
    web.fail_every, web.cut_every = 7, 5

    @settings(max_examples=10, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, 51_000), st.integers(0, 40_000))
    def check(start, size):
        with storage.open_bytes(noise) as file:
            file.seek(start)
            assert file.read(size) == NOISE[start : start + size]

    check()
    assert web.faults > 2


def test_a_change_is_noticed_in_a_read_and_when_asked(web, noise):
    before = storage.version(noise)
    (web.folder / "noise").write_bytes(NOISE[::-1])
    os.utime(web.folder / "noise", (1, 1))
    with pytest.raises(RemoteError, match="changed while"), storage.open_bytes(noise) as file:
        file.read()
    with pytest.raises(RemoteError, match="changed while"):
        storage.check_unchanged([(noise, before)])
    with storage.open_bytes(noise) as file:
        assert file.read() == NOISE[::-1]


@pytest.mark.parametrize(
    ("status", "error", "attempts"),
    [(503, RemoteError, 7), (403, RefusedError, 1), (400, RemoteError, 1)],
)
def test_only_what_may_pass_is_tried_again(web, noise, status, error, attempts):
    web.refusal = status
    with pytest.raises(error, match=f"noise: .*HTTP {status}") as caught:
        storage.exists(f"{noise}?token=hush")
    assert (web.requests, "hush" in str(caught.value)) == (attempts, False)


def test_a_silent_server_is_given_up(web, noise, monkeypatch):
    monkeypatch.setenv(requests.TIMEOUT_VARIABLE, "0.02")
    web.delay = 2
    with pytest.raises(RemoteError, match=r"no answer in time.* 3 attempts"):
        storage.exists(noise)
    monkeypatch.setenv(requests.TIMEOUT_VARIABLE, "soon")
    with pytest.raises(OptionError, match="'soon'"):
        storage.exists(noise)


@pytest.mark.parametrize("name", ["a.parquet", "flat.h5", "tree.root"])
def test_a_server_that_fails_midway_is_not_called_a_damaged_file(web, name):
    write(web.folder / name)
    read(web.url(name), ["v3"])
    web.refusal = 503
    with pytest.raises(RemoteError, match="HTTP 503"):
        read(web.url(name), ["v7"])


@pytest.mark.parametrize("way", ["link", "stored", "virtual"])
def test_hdf5_cannot_lead_to_a_local_file(web, tmp_path, way):
    with h5py.File(local := str(tmp_path / "local.h5"), "w") as file:
        file["x"] = np.arange(4.0)
    with h5py.File(web.folder / "a.h5", "w") as file:
        if way == "link":
            file["deep/x"] = h5py.ExternalLink(local, "x")
        elif way == "stored":
            file.create_dataset("deep/x", (4,), float, external=[(local, 0, 32)])
        else:
            layout = h5py.VirtualLayout((4,), float)
            layout[:] = h5py.VirtualSource(local, "x", (4,))
            file.create_virtual_dataset("deep/x", layout)
    with pytest.raises(InputError, match=r"deep/x is .* may not lead to others"):
        read(web.url("a.h5"), ["x"])


def test_hdf5_may_refer_to_itself(web):
    with h5py.File(web.folder / "a.h5", "w") as file:
        file["inner/x"] = COLUMNS["v0"]
        file["soft"] = h5py.SoftLink("/inner/x")
        layout = h5py.VirtualLayout((ROWS,), float)
        layout[:] = h5py.VirtualSource(".", "inner/x", (ROWS,))
        file.create_virtual_dataset("virtual", layout)
    assert (read(web.url("a.h5?token=1"), ["soft", "virtual"]) == COLUMNS["v0"]).all()


@pytest.mark.parametrize("pattern", ["*.x", "*/?.x", "**/*.x", "d/**/[ab].*", "*/e/*", "n/*", ".*"])
def test_patterns_match_as_local_ones(tmp_path, monkeypatch, pattern):
    for name in ("a.x", ".h.x", "d/a.x", "d/b.y", "d/e/b.x", ".g/a.x"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    server = "s3://bucket"

    def entries(url):
        return Entries(*next(os.walk(url.removeprefix(server)), (None, [], []))[1:])

    monkeypatch.setattr(listing.known, "entries", entries)
    local = storage.matches(f"{tmp_path}/{pattern}")
    assert storage.matches(f"{server}{tmp_path}/{pattern}") == [server + path for path in local]


@pytest.mark.parametrize(
    ("start", "words"),
    [("ftp", "scheme ftp://"), ("file", "scheme file://"), ("zip::http", r"chained URL \(zip::")],
)
def test_other_schemes_are_refused_by_name(start, words):
    with pytest.raises(RemoteError, match=words):
        storage.exists(f"{start}://127.0.0.1:1/a")


def test_a_missing_library_is_named(noise, monkeypatch):
    schemes.forget_servers()
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    with pytest.raises(InputError, match=r"needs aiohttp.*nysmmd\[remote\]"):
        storage.exists(noise)
