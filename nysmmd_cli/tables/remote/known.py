"""What this process knows of each URL. A run asks once, and again when it checks for changes."""

import threading
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field

from nysmmd_cli.errors import NysmmdError
from nysmmd_cli.tables.remote.content import Content, changed
from nysmmd_cli.tables.remote.http import HttpServer
from nysmmd_cli.tables.remote.requests import persist, start
from nysmmd_cli.tables.remote.schemes import forget_servers, server_of
from nysmmd_cli.tables.remote.server import (
    CONNECTIONS,
    Entries,
    MissingError,
    Server,
    Status,
)
from nysmmd_cli.tables.remote.shelf import Copy, Shelf

_HEAD_BYTES = 2**13  # tell a binary format
_TAIL_BYTES = 2**16  # Arrow begins with these, for a Parquet file's footer
_FOLDER = Status(is_folder=True)

Found = Content | Status | None  # a file, a folder, or nothing


@dataclass
class _Knowledge:
    found: dict[str, Future[Found]] = field(default_factory=dict)
    listings: dict[str, Entries] = field(default_factory=dict)
    shelf: Shelf = field(default_factory=Shelf)


_known = _Knowledge()
_lock = threading.Lock()


def forget() -> None:
    """Also stops what is being fetched, and gives the disk back."""
    with _lock:
        for asked in _known.found.values():
            if not asked.cancel() and isinstance(content := _outcome(asked), Content):
                content.abandon()
        _known.found, _known.listings, _known.shelf = {}, {}, Shelf()
        forget_servers()


def _outcome(asked: Future[Found] | None) -> Found:
    is_answered = asked and asked.done() and not asked.cancelled() and not asked.exception()
    return asked.result() if asked and is_answered else None


def _ask(url: str, *, again: bool = False) -> Future[Found]:
    server = server_of(url)
    with _lock:
        asked = _known.found.get(url)
        if asked is None or (asked.done() and (again or asked.exception())):
            asked = _known.found[url] = start(_look(server, url, _outcome(asked)))
        return asked


async def _look(server: Server, url: str, before: Found) -> Found:
    old = before if isinstance(before, Content) else None
    head_bytes, copies = 1 if old else _HEAD_BYTES, list[Copy]()

    def begin_copy() -> object:
        copies[:] = [Copy()]
        return copies[0].writing()

    try:
        if isinstance(server, HttpServer):
            if old and not old.has_ranges:
                is_same = await persist(url, lambda: server.still_holds(url, old.status))
                if is_same:
                    return old
            reply = await persist(
                url, lambda: server.first_contact(url, head_bytes, begin_copy), limits_itself=True
            )
        else:
            reply = await persist(url, lambda: server.describe(url, head_bytes))
    except FileNotFoundError:
        return None
    if reply.status.is_folder:
        return _FOLDER
    if old and old.status == reply.status:
        return old
    content = Content(url, reply.status, reply.data, _known.shelf)
    if not reply.has_ranges:
        content.copy, content.has_ranges = copies[0], False
    elif reply.data.startswith(b"PAR1"):
        content.request(max(reply.status.size - _TAIL_BYTES, 0), reply.status.size)
    return content


def exists(url: str) -> bool:
    return _ask(url).result() is not None


def is_folder(url: str) -> bool:
    return _ask(url).result() is _FOLDER


def content_of(url: str) -> Content:
    if isinstance(found := _ask(url).result(), Content):
        return found
    raise IsADirectoryError(21, "Is a directory") if found else MissingError()


def look_ahead(urls: Iterable[str]) -> None:
    """Ask for several at once. Whoever needs an answer hears of its failure."""
    for url in urls:
        with suppress(NysmmdError):
            _ask(url)


def check_version(url: str, version: str) -> None:
    """A worker may still know the file from an earlier run, so it asks before it complains."""
    if not _is_version(_ask(url).result(), version):
        check_unchanged({url: version})


def check_unchanged(versions: dict[str, str]) -> None:
    urls = list(versions)
    for first in range(0, len(urls), CONNECTIONS):
        asked = {url: _ask(url, again=True) for url in urls[first : first + CONNECTIONS]}
        for url, answer in asked.items():
            if not _is_version(answer.result(), versions[url]):
                raise changed(url)


def _is_version(found: Found, version: str) -> bool:
    return isinstance(found, Content) and found.status.version == version


def entries(url: str) -> Entries:
    if (found := _known.listings.get(url)) is None:
        server = server_of(url)
        found = _known.listings[url] = start(persist(url, lambda: server.entries(url))).result()
    return found
