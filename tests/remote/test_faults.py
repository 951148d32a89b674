"""Servers that stumble, refuse or die, and files that change or point elsewhere."""

import asyncio
from unittest import mock

import h5py
import numpy as np
import pytest

from nysmmd_cli.runners import whole_test
from nysmmd_cli.tables.remote.s3 import S3Server
from nysmmd_cli.tables.remote.server import PassingError
from tests.remote.programs import free_port
from tests.remote.samples import WRITERS, columns, error_line, figures, write_pair

pytestmark = pytest.mark.xdist_group("servers")


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr("nysmmd_cli.tables.remote.requests._FIRST_PAUSE", 0.001)


def served_pair(web, suffix="parquet"):
    paths = write_pair(web.folder, suffix, rows=3_000, count=8)
    return paths, [web.url(path.name) for path in paths]


@pytest.fixture
def between_passes(monkeypatch):
    def arrange(event):
        make_plan = whole_test.make_plan

        def interrupted(*arguments, **options):
            monkeypatch.setattr(whole_test, "make_plan", make_plan)
            event()
            return make_plan(*arguments, **options)

        monkeypatch.setattr(whole_test, "make_plan", interrupted)

    return arrange


@pytest.mark.parametrize("suffix", ["parquet", "h5", "root", "csv"])
@pytest.mark.parametrize("fault", [{"fail_every": 3}, {"cut_every": 2}], ids=str)
def test_failed_requests_and_cut_replies_change_nothing(cli, web, suffix, fault):
    paths, urls = served_pair(web, suffix)
    vars(web).update(fault)
    assert figures(cli, *urls) == figures(cli, *paths)
    assert web.faults


@pytest.mark.parametrize("lack", ["head", "validators"])
def test_a_plainer_server_will_do(cli, web, lack):
    paths, urls = served_pair(web)
    setattr(web, lack, False)
    assert figures(cli, *urls) == figures(cli, *paths)


def test_a_redirection_is_followed(cli, web):
    paths, urls = served_pair(web)
    web.redirects["latest"] = urls[0]
    assert figures(cli, web.url("latest"), urls[1]) == figures(cli, *paths)


@pytest.mark.parametrize(
    ("protocol", "name"),
    [("web", "no.h5"), ("s3", "no.h5"), ("xrootd", "no.h5"), ("xrootd", "no/*.h5")],
)
def test_a_missing_file_is_one_line(cli, request, protocol, name):
    url = request.getfixturevalue(protocol).url(name)
    assert url in error_line(cli, url, url)


@pytest.mark.parametrize("status", [401, 403, 500])
def test_a_refusal_is_one_line(cli, web, status):
    _, urls = served_pair(web)
    web.refusal = status
    line = error_line(cli, *urls)
    assert urls[0] in line and str(status) in line.replace(urls[0], "")
    assert web.requests < 30


def test_a_wrong_key_is_one_line(cli, here, s3, monkeypatch):
    urls = [s3.publish(path, f"keys/{path.name}") for path in write_pair(here, "parquet")]
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-the-key")
    line = error_line(cli, *urls)
    assert urls[0] in line and "not-the-key" not in line


@pytest.mark.parametrize("scheme", ["http", "s3", "root"])
def test_a_dead_server_is_one_line(cli, monkeypatch, scheme):
    address = f"127.0.0.1:{free_port()}"
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{address}")
    url = "s3://bucket/x.parquet" if scheme == "s3" else f"{scheme}://{address}//x.parquet"
    assert url in error_line(cli, url, url)


@pytest.mark.parametrize("suffix", ["parquet", "h5", "root"])
def test_a_file_that_changes_between_the_passes_is_noticed(cli, web, between_passes, suffix):
    paths, urls = served_pair(web, suffix)
    between_passes(lambda: WRITERS[suffix](paths[0], columns(7, rows=3_000, count=8)))
    line = error_line(cli, *urls)
    assert urls[0] in line and "changed" in line


def test_a_work_directory_resumes_when_the_server_is_back(cli, web, between_passes):
    paths, urls = served_pair(web)
    between_passes(web.stop)
    assert web.url() in error_line(cli, *urls, "--work-dir", "work")
    web.start()
    assert figures(cli, *urls, "--work-dir", "work") == figures(cli, *paths)


def external_link(file, local):
    file["c0"] = h5py.ExternalLink(str(local), "c0")


def virtual_dataset(file, local):
    layout = h5py.VirtualLayout((300,), "f4")
    layout[:] = h5py.VirtualSource(str(local), "c0", (300,))
    file.create_virtual_dataset("c0", layout)


def external_storage(file, local):
    file.create_dataset("c0", (300,), "u1", external=[(str(local), 0, 300)])


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("point", [external_link, virtual_dataset, external_storage])
def test_a_remote_file_cannot_point_at_a_local_one(cli, here, web, point, ranges):
    web.ranges = ranges
    local, other = write_pair(here, "h5")
    with h5py.File(path := web.folder / "pointer.h5", "w") as file:
        point(file, local)
        file["c1"] = np.arange(300.0)
    assert figures(cli, path, other, "-c", "c0")["n_x"] == 300
    assert web.url(path.name) in error_line(cli, web.url(path.name), other, "-c", "c0")


@pytest.mark.parametrize(
    ("prefix", "named"),
    [("ftp", "ftp"), ("simplecache::http", "::"), ("zip://x.parquet::http", "::")],
)
def test_other_schemes_and_chains_are_refused(cli, web, prefix, named):
    _, urls = served_pair(web)
    assert named in error_line(cli, urls[0].replace("http", prefix), urls[1])
    assert not any("x.parquet" in request.target for request in web.log)


@pytest.mark.parametrize("header", [{}, {"ContentRange": "bytes 0-3/99"}])
def test_an_s3_store_that_sends_another_part_is_not_believed(header):
    body, server = mock.AsyncMock(), S3Server("s3://bucket/x")
    body.read.return_value = b"PAR1"
    server._client = mock.AsyncMock()
    server._client.get_object.return_value = {"Body": body, **header}
    assert asyncio.run(server.read("s3://bucket/x", 0, 4)).data == b"PAR1"
    with pytest.raises(PassingError, match="another part"):
        asyncio.run(server.read("s3://bucket/x", 50, 54))
