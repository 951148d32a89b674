"""XRootD, by its own client: fsspec's drops the codes that tell a refusal from a dead server."""

import asyncio
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from nysmmd_cli.tables.remote.requests import Answer, in_words, library, silence_limit
from nysmmd_cli.tables.remote.server import (
    CONNECTIONS,
    DeniedError,
    Entries,
    LastingError,
    MissingError,
    PassingError,
    Reply,
    Status,
)
from nysmmd_cli.tables.urls import parts

_OPEN_FILES = 32
_IS_FOLDER, _WITH_STATUS = 2, 1  # flags of a file, and of a listing
# The client's codes, and the server's, which come with _SERVER_SAYS.
_TIMED_OUT, _LOGIN_FAILED, _SERVER_SAYS = (103, 206), (203, 204), 400
_NOT_FOUND, _NOT_ALLOWED, _INVALID = (3011, 3015), (3010, 3030), (3000, 3001, 3002, 3013, 3016)
_NOT_A_FOLDER = "not a directory"

_threads = ThreadPoolExecutor(CONNECTIONS)


class XrootdServer:
    def __init__(self, url: str) -> None:
        self._client = library("XRootD.client", url)
        # Left alone, it tries to connect for ten minutes. The user's XRD_ variables still win.
        self._client.EnvPutInt("ConnectionRetry", 1)
        self._client.EnvPutInt("ConnectionWindow", _seconds())
        self._client.EnvPutInt("StreamErrorWindow", 0)
        self._client.EnvPutInt("TimeoutResolution", 1)
        self._open: dict[str, Any] = {}
        self._opening = threading.Lock()

    async def describe(self, url: str, head_bytes: int) -> Reply:
        self._open.pop(url, None)  # it would go on reading a file that has been replaced
        server, path = self._place(url)
        return Reply(_status(await _in_thread(lambda: _answer(server.stat, path))))

    async def read(self, url: str, start: int, stop: int) -> Reply:
        def read() -> Reply:
            file = self._file(url)
            data = _answer(file.read, start, stop - start)
            return Reply(_status(_answer(file.stat, True)), data)

        try:
            return await _in_thread(read)
        except BaseException:
            self._open.pop(url, None)
            raise

    async def entries(self, url: str) -> Entries:
        server, path = self._place(url)
        found = Entries([], [])
        for entry in await _in_thread(lambda: _answer(server.dirlist, path, _WITH_STATUS)):
            is_folder = entry.statinfo and entry.statinfo.flags & _IS_FOLDER
            (found.folders if is_folder else found.files).append(entry.name)
        return found

    def _place(self, url: str) -> tuple[Any, str]:
        server, path, query = parts(url)
        if not self._client.URL(server).is_valid():
            raise LastingError("is not a valid URL. Write root://HOST//PATH.")
        return self._client.FileSystem(f"{server}/{query}"), (path[1:] or "/") + query

    def _file(self, url: str) -> Any:
        """A file closes when its last reader lets go of it."""
        if (file := self._open.get(url)) is None:
            file = self._client.File()
            _answer(file.open, url)
            with self._opening:
                self._open[url] = file
                stale = [self._open.pop(old, None) for old in list(self._open)[:-_OPEN_FILES]]
            stale.clear()  # closing waits for the server, so not under the lock
        return file


def _seconds() -> int:
    return min(math.ceil(silence_limit()), 2**16 - 1)


async def _in_thread(work: Callable[[], Answer]) -> Answer:
    return await asyncio.get_running_loop().run_in_executor(_threads, work)


def _status(info: Any) -> Status:
    return Status(int(info.size), str(info.modtime), bool(info.flags & _IS_FOLDER))


def _answer(request: Callable[..., Any], *arguments: Any) -> Any:
    outcome, answer = request(*arguments, timeout=_seconds())
    if outcome.ok:
        return answer
    said = outcome.errno if outcome.code == _SERVER_SAYS else None
    # The server's own words may repeat a path with its token.
    words = f"XRootD error {said}" if said else in_words(outcome.message).split("] ", 1)[-1]
    if said in _NOT_FOUND or _NOT_A_FOLDER in outcome.message.lower():
        raise MissingError
    if said in _NOT_ALLOWED or outcome.code in _LOGIN_FAILED:
        raise DeniedError(f"({words}). Check the path, and your token, proxy or ticket.")
    if said in _INVALID:
        raise LastingError(f"the server cannot do what is asked ({words}). Check the URL.")
    raise TimeoutError if outcome.code in _TIMED_OUT else PassingError(words)
