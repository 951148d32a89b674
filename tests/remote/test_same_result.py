"""A URL gives the result of the local copy, for no more bytes than it takes."""

import subprocess
import sys

import pytest

from tests.remote.samples import IN_PART, WRITERS, columns, error_line, figures, parquet, write_pair
from tests.support import BKG, SIG

pytestmark = pytest.mark.xdist_group("servers")  # so that each is started once


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairs")
    return {suffix: write_pair(folder, suffix) for suffix in WRITERS}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("protocol", ["web", "xrootd"])
def test_each_format(cli, request, pairs, protocol, suffix):
    server = request.getfixturevalue(protocol)
    urls = [server.publish(path, f"formats/{path.name}") for path in pairs[suffix]]
    assert figures(cli, *urls) == figures(cli, *pairs[suffix])


def test_each_format_in_s3(cli, here, s3, pairs):
    """In one run, since an S3 client is slow to make."""
    files = [x for x, _ in pairs.values()]
    (here / "near.txt").write_text("\n".join(map(str, files)))
    (here / "far.txt").write_text("\n".join(s3.publish(x, f"formats/{x.name}") for x in files))
    other = pairs["parquet"][1]
    assert figures(cli, "@far.txt", other) == figures(cli, "@near.txt", other)


@pytest.mark.parametrize("protocol", ["s3", "xrootd"])
def test_globs_folders_and_tables(cli, here, request, pairs, protocol):
    server = request.getfixturevalue(protocol)
    for seed, name in enumerate(["mc/a.parquet", "mc/b c.parquet", "mc/d.parquet"]):
        (here / name).parent.mkdir(exist_ok=True)
        parquet(here / name, columns(seed + 2))
        server.publish(here / name, name)
    data = pairs["root"][0]
    tree = server.publish(data, "data.root") + ":events"
    expected = figures(cli, "mc", data)
    assert expected["n_x"] == 900
    for sample in ("mc/*.parquet", "mc"):
        assert figures(cli, server.url(sample), tree) == expected, sample


@pytest.mark.parametrize(("sample", "words"), [("mc/*.parquet", "@FILE"), ("mc/", "web page")])
def test_http_is_not_listed(cli, web, pairs, sample, words):
    local = pairs["parquet"][0]
    web.publish(local, "mc/a.parquet")
    assert words in error_line(cli, web.url(sample), local)


@pytest.mark.parametrize("suffix", IN_PART)
def test_two_columns_of_twenty_cost_a_small_share(cli, web, suffix):
    paths = write_pair(web.folder, suffix, rows=21_000, count=20)
    found = figures(cli, web.url(paths[0].name), paths[1], "-c", "c3,c11")
    assert found == figures(cli, *paths, "-c", "c3,c11")
    assert web.bytes_sent <= 0.3 * paths[0].stat().st_size


@pytest.mark.parametrize(("suffix", "ranges"), [("csv", True), ("parquet", False), ("h5", False)])
def test_what_cannot_be_read_in_part_is_downloaded_once(cli, web, suffix, ranges):
    web.ranges = ranges
    paths = write_pair(web.folder, suffix, rows=9_000, count=8)
    assert figures(cli, *(web.url(path.name) for path in paths)) == figures(cli, *paths)
    assert web.bytes_sent < 1.2 * sum(path.stat().st_size for path in paths)


def test_a_local_run_imports_nothing_remote():
    script = f"""
import sys
from nysmmd_cli.cli.main import main
main(["test", {str(BKG)!r}, {str(SIG)!r}, "--landmarks", "4", "-q"], standalone_mode=False)
print({{"fsspec", "aiohttp", "s3fs", "botocore", "XRootD"}} & set(sys.modules))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.splitlines()[-1] == "set()"
