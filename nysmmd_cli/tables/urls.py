"""URLs as text: their parts, and how to name one without its secrets. Nothing here connects."""

import re

_SCHEME = r"[A-Za-z][A-Za-z0-9+_-]*"
_START = re.compile(rf"(?:{_SCHEME}::)*{_SCHEME}://")  # fsspec chains schemes with ::
# A colon that no port follows begins a password, in which people leave / and ? unescaped.
_LOGIN = re.compile(r"(?<=://)(?:[^/?:@\[]*:(?!\d+(?:[/?]|$))[^@]*@)?(?:[^/?]*@)?")
_IN_PROSE = re.compile(rf"\b{_SCHEME}://\S*[^\s.,:;'\")\]>]")


def is_url(text: str) -> bool:
    """Of any scheme, also one that is refused."""
    return _START.match(text) is not None


def parts(url: str) -> tuple[str, str, str]:
    """The server with its scheme and login, the path, and the query with its ?. They add up."""
    start = url.index("://") + len("://")
    login = _LOGIN.match(url, start)
    host_at = login.end() if login else start
    rest, mark, query = url[host_at:].partition("?")
    host, slash, path = rest.partition("/")
    return url[:host_at] + host, slash + path, mark + query


def shown(text: str) -> str:
    """A URL or an @URL without its login and its query. Other text stays as it is.

    The user's name goes too, since some servers take a token in its place.
    """
    if not is_url(text.removeprefix("@")):
        return text
    return _LOGIN.sub("", text).partition("?")[0]


def scrubbed(message: str) -> str:
    """With each URL in it as it is shown."""
    return _IN_PROSE.sub(lambda url: shown(url[0]), message)
