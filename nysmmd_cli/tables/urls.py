"""URLs as text: their parts, and how to name one without its secrets. Nothing here connects."""

import os
import posixpath
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from nysmmd_cli.errors import InputError, NysmmdError, OptionError

_SCHEME = r"[A-Za-z][A-Za-z0-9+_-]*"
_START = re.compile(rf"(?:{_SCHEME}::)*{_SCHEME}://")  # fsspec chains schemes with ::
# A colon that no port follows begins a password, in which people leave / and ? unescaped.
_LOGIN = re.compile(r"(?<=://)(?:[^/?:@\[]*:(?!\d+(?:[/?]|$))[^@]*@)?(?:[^/?]*@)?")
_QUERY = re.compile(r"\?")
_S3_QUERY = re.compile(r"\?[\w-]+=")  # S3 has none, so any other ? belongs to a pattern
_IN_PROSE = re.compile(rf"\b{_SCHEME}://\S*[^\s.,:;?'\")\]>]")


def is_url(text: str) -> bool:
    """Of any scheme, also one that is refused."""
    return "://" in text and _START.match(text) is not None


def parts(url: str) -> tuple[str, str, str]:
    """The server with its scheme and login, the path, and the query with its ?. They add up."""
    start = url.index("://") + len("://")
    login = _LOGIN.match(url, start)
    host_at = login.end() if login else start
    mark = (_S3_QUERY if url.lower().startswith("s3:") else _QUERY).search(url, host_at)
    query_at = mark.start() if mark else len(url)
    host, slash, path = url[host_at:query_at].partition("/")
    return url[:host_at] + host, slash + path, url[query_at:]


def plain_path(path: str) -> str:
    """A URL's path on its server, in which alone a colon or a star is syntax; or a local path."""
    return (parts(path)[1] or "/") if is_url(path) else path


def with_path(url: str, path: str) -> str:
    """Another place on the same server, with the same login and query."""
    if not is_url(url):
        return path
    server, _, query = parts(url)
    return server + path + query


def inside(folder: str, name: str) -> str:
    return with_path(folder, os.path.join(plain_path(folder), name))


def named_by(url: str, entry: str) -> str:
    """What a remote list or systematics file means by a name in it: never a local file."""
    if is_url(entry):
        return entry
    if entry.startswith(("/", "~")):
        raise InputError(
            f"{shown(url)}: is remote, so it cannot name the local file {entry}. "
            "Write a URL there, or a path relative to it."
        )
    server, path, query = parts(url)
    _, name, own_query = parts(f"{server}/{entry}")
    path = posixpath.normpath(posixpath.join(posixpath.dirname(path) or "/", name[1:]))
    return server + path + (own_query or query)


def check_local(*written: str | None) -> None:
    for path in written:
        if path and is_url(path):
            raise OptionError(
                f"{shown(path)}: is a URL, and only inputs can be remote. Give a local path."
            )


def shown(text: str) -> str:
    """A URL or an @URL without its login and its query. Other text stays as it is.

    The user's name goes too, since some servers take a token in its place.
    """
    if not is_url(text.removeprefix("@")):
        return text
    query = parts(text.removeprefix("@"))[2]
    return _LOGIN.sub("", text.removesuffix(query))


def scrubbed(message: str) -> str:
    """With each URL in it as it is shown."""
    return _IN_PROSE.sub(lambda url: shown(url[0]), message)


@contextmanager
def hiding_secrets() -> Iterator[None]:
    """No error leaves with a secret in its message, or in that of a library which caused it."""
    try:
        yield
    except Exception as error:
        whole = "".join(traceback.format_exception(error))
        if scrubbed(whole) == whole:
            raise
        if isinstance(error, NysmmdError):
            error.args = (scrubbed(str(error)),)
            raise error from None
        if isinstance(error, OSError):
            raise OSError(scrubbed(str(error))) from None
        raise RuntimeError(scrubbed(whole)) from None
