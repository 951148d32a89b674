"""Real S3 and XRootD servers on loopback. `make servers` installs them."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.remote.web import LOOPBACK

KEY, SECRET = "tester", "only-for-tests"
START_SECONDS = 60


@dataclass
class Xrootd:
    folder: Path
    port: int

    def url(self, name=""):
        return f"root://{LOOPBACK}:{self.port}//{name}"

    def publish(self, path, name):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, self.folder / name)
        return self.url(name)


@dataclass
class Minio:
    endpoint: str
    client: object

    def url(self, name=""):
        return f"s3://bucket/{name}"

    def publish(self, path, name):
        self.client.put_object(Bucket="bucket", Key=name, Body=Path(path).read_bytes())
        return self.url(name)


def free_port():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


def find(program):
    # The environment of the oldest libraries lies inside the usual one.
    installed = (str(Path(sys.prefix, up, "servers/bin")) for up in (".", ".."))
    folders = [*installed, os.environ.get("PATH", "")]
    return shutil.which(program, path=os.pathsep.join(folders)) or pytest.skip(
        f"{program} is not installed: run `make servers`"
    )


@contextmanager
def running(command, log, is_ready, **options):
    with log.open("wb") as output:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        deadline = time.monotonic() + START_SECONDS
        while not is_ready():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.02)
        yield
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def run_minio(home):
    program = find("minio")
    from botocore.session import Session

    address, log = f"{LOOPBACK}:{free_port()}", home / "log"
    settings = {
        "HOME": str(home),
        "PATH": os.defpath,
        "MINIO_ROOT_USER": KEY,
        "MINIO_ROOT_PASSWORD": SECRET,
        "MINIO_UPDATE": "off",
        "MINIO_BROWSER": "off",
    }
    command = [program, "server", "--address", address, home / "data"]
    with running(command, log, lambda: "API:" in log.read_text(), env=settings):
        session = Session(session_vars={"profile": (None, None, None, None)})
        session.set_credentials(KEY, SECRET)
        client = session.create_client("s3", "us-east-1", endpoint_url=f"http://{address}")
        client.create_bucket(Bucket="bucket")
        yield Minio(f"http://{address}", client)
        client.close()


@contextmanager
def run_xrootd(home):
    """xrootd does not serve as root. It then becomes `nobody`, who must be able to reach `home`."""
    program, as_root = find("xrootd"), os.getuid() == 0
    own_network = ["unshare", "--net", "--uts"]
    if not as_root:
        own_network += ["--map-current-user", "--keep-caps"]
    if not shutil.which("unshare") or subprocess.call([*own_network, "true"]):
        pytest.skip("xrootd listens on every interface, and `unshare` cannot confine it here")
    folder, config, log = home / "data", home / "config", home / "log"
    folder.mkdir()
    config.write_text(
        f"all.export / r/o\noss.localroot {folder}\nall.adminpath {home}\nall.pidpath {home}\n"
    )
    if as_root:
        shutil.chown(home, "nobody")
    with socket.create_server((LOOPBACK, 0)) as listener:
        port = listener.getsockname()[1]
        relay = [sys.executable, "-IS", Path(__file__).with_name("isolated.py"), listener.fileno()]
        server = [program, "-I", "v4", "-p", port, "-c", config, *["-R", "nobody"] * as_root]
        command = list(map(str, [*own_network, *relay, *server]))

        def is_ready():
            return f":{port} initialization completed" in log.read_text()

        with running(command, log, is_ready, pass_fds=[listener.fileno()], cwd=home):
            yield Xrootd(folder, port)
