import os
import tempfile
from pathlib import Path

import pytest

from tests.remote.programs import KEY, SECRET, run_minio, run_xrootd
from tests.remote.web import WebServer


@pytest.fixture(autouse=True)
def on_loopback_alone(monkeypatch):
    """No proxy, none of the developer's keys, and no question to a cloud's metadata address."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "FSSPEC_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name, value in {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": "http://127.0.0.1:1",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    }.items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def web(tmp_path):
    """An HTTP server of the empty folder `web.folder`."""
    (folder := tmp_path / "served").mkdir()
    with WebServer(folder) as server:
        yield server


@pytest.fixture(scope="session")
def minio(tmp_path_factory):
    with run_minio(tmp_path_factory.mktemp("minio")) as server:
        yield server


@pytest.fixture
def s3(minio, on_loopback_alone, monkeypatch):
    """MinIO, with the environment pointing at it. `s3.publish(path, name)` returns a URL."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", minio.endpoint)
    return minio


@pytest.fixture(scope="session")
def xrootd():
    """`xrootd.publish(path, name)` returns a URL."""
    # pytest's own folders are closed to other users, and too long a path for a Unix socket.
    with tempfile.TemporaryDirectory() as home, run_xrootd(Path(home)) as server:
        yield server
