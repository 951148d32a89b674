"""One process, several runs: none leaves anything behind for the next."""

import gc
import weakref

import numpy as np
import pytest

from tests.remote.samples import WRITERS, columns, error_line, figures, hdf5, write_pair

pytestmark = pytest.mark.xdist_group("servers")


@pytest.mark.parametrize("suffix", ["parquet", "h5", "feather"])
def test_a_file_rewritten_with_the_same_size_and_marks_is_read_anew(cli, web, suffix):
    web.validators = False
    paths = write_pair(web.folder, suffix)
    urls, size = [web.url(path.name) for path in paths], paths[1].stat().st_size
    figures(cli, *urls)
    for seed, path in enumerate(paths):
        WRITERS[suffix](path, dict(zip(["c0", "d1", "d2"], columns(seed).values(), strict=True)))
    assert paths[1].stat().st_size == size
    assert figures(cli, *urls) == figures(cli, *paths)


def _refuse_past_the_head(web, request):
    if not request.headers["Range"].startswith("bytes=0-"):
        web.refusal = 500


@pytest.mark.parametrize("fault", ["column", "cut", "server"])
def test_garbage_is_collected_again_after_a_failed_run(cli, web, fault, monkeypatch):
    monkeypatch.setenv("NYSMMD_REMOTE_RETRIES", "0")
    paths = write_pair(web.folder, "h5", rows=30_000)
    if fault == "cut":
        paths[1].write_bytes(paths[1].read_bytes()[:20_000])
    if fault == "server":
        web.on_request = lambda request: _refuse_past_the_head(web, request)
    error_line(cli, *(web.url(p.name) for p in paths), "-c", "no" if fault == "column" else "c*")
    assert gc.isenabled()


def test_old_garbage_is_collected_while_a_file_stays_open(web, monkeypatch):
    from nysmmd_cli.tables import storage
    from nysmmd_cli.tables.hdf5 import remote

    class Circle:
        pass

    monkeypatch.setattr(remote, "_GARBAGE", -1)
    hdf5(web.folder / "a.h5", {"a": np.zeros(3)})
    with storage.one_run(), remote.RemoteHdf5(web.url("a.h5")) as file:
        circle = Circle()
        circle.itself, watched = circle, weakref.ref(circle)
        file.expect([], 0, 0)  # it outlives one collection
        del circle
        for _ in range(50):
            file.expect([], 0, 0)
        assert watched() is None
