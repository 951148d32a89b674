import os

import pytest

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
        "AWS_ACCESS_KEY_ID": "tester",
        "AWS_SECRET_ACCESS_KEY": "only-for-tests",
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
