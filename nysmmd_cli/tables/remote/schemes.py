"""Which protocol a URL asks for. Each is imported when it is first needed."""

import threading
from collections.abc import Callable

from nysmmd_cli.errors import RemoteError
from nysmmd_cli.tables.remote.server import Server
from nysmmd_cli.tables.urls import shown


def _http(url: str) -> Server:
    from nysmmd_cli.tables.remote.http import HttpServer

    return HttpServer(url)


def _s3(url: str) -> Server:
    from nysmmd_cli.tables.remote.s3 import S3Server

    return S3Server(url)


def _xrootd(url: str) -> Server:
    from nysmmd_cli.tables.remote.xrootd import XrootdServer

    return XrootdServer(url)


_MAKERS = {"http": _http, "https": _http, "s3": _s3, "root": _xrootd}
_servers: dict[Callable[[str], Server], Server] = {}
_making = threading.Lock()


def scheme_of(url: str) -> str:
    scheme = url.partition("://")[0].lower()
    if scheme in _MAKERS:
        return scheme
    refused = f"the scheme {scheme}:// is"
    if "::" in scheme:
        refused = f"a chained URL ({scheme.rpartition('::')[0]}::) is"
    raise RemoteError(
        f"{shown(url)}: {refused} not read. Give a path, or an http://, https://, s3:// "
        "or root:// URL."
    )


def server_of(url: str) -> Server:
    make = _MAKERS[scheme_of(url)]
    with _making:
        if make not in _servers:
            _servers[make] = make(url)
        return _servers[make]


def forget_servers() -> None:
    """The next run may have other credentials, or another endpoint."""
    with _making:
        _servers.clear()
