"""The bytes of one version of a remote file. Each is fetched once, while there is room for it."""

import threading
from bisect import bisect_right
from concurrent.futures import Future
from itertools import count

from nysmmd_cli.errors import RemoteError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.remote.requests import persist, start
from nysmmd_cli.tables.remote.schemes import server_of
from nysmmd_cli.tables.remote.server import CONNECTIONS, PassingError, Status
from nysmmd_cli.tables.remote.shelf import Copy, Kept, Shelf
from nysmmd_cli.tables.urls import shown

REQUEST_BYTES = 2**20
_FEW_PIECES = 1024  # are not worth searching for those that were dropped

_visits = count(1)


def changed(url: str) -> RemoteError:
    return RemoteError(f"{shown(url)}: changed while it was read. Run again.")


@record
class _Piece:
    start: int
    stop: int
    arrival: Future[Kept]

    @property
    def is_lost(self) -> bool:
        arrival = self.arrival
        return arrival.done() and (
            arrival.cancelled() or arrival.exception() is not None or arrival.result().is_dropped
        )


class Content:
    def __init__(self, url: str, status: Status, head: bytes, shelf: Shelf) -> None:
        self.url, self.status, self._shelf = url, status, shelf
        self.visit = next(_visits)
        self.copy: Copy | None = None
        self.has_ranges = True
        self._server = server_of(url)
        self._pieces: list[_Piece] = []  # in order, and apart
        self._tidy_at = _FEW_PIECES
        self._lock, self._downloading = threading.Lock(), threading.Lock()
        if head:
            self._pieces.append(_Piece(0, len(head), Future()))
            self._pieces[0].arrival.set_result(shelf.keep(head))

    def request(self, first: int, stop: int, least: int = 0) -> list[_Piece]:
        """Start to fetch what is lacking of a range. A small gap is widened to `least` bytes."""
        stop, found = min(stop, self.status.size), []
        with self._lock:
            if len(self._pieces) > self._tidy_at:
                self._pieces = [piece for piece in self._pieces if not piece.is_lost]
                self._tidy_at = 2 * len(self._pieces) + _FEW_PIECES
            pieces = self._pieces
            place = bisect_right(pieces, first, key=lambda piece: piece.stop)
            while first < stop:
                following = pieces[place].start if place < len(pieces) else self.status.size
                if following > first:
                    end = min(max(stop, first + least), first + REQUEST_BYTES, following)
                    pieces.insert(place, _Piece(first, end, start(self._kept(first, end))))
                elif pieces[place].is_lost:
                    del pieces[place]
                    continue
                found.append(pieces[place])
                first, place = pieces[place].stop, place + 1
        return found

    def read_into(self, buffer: memoryview, first: int, least: int = 0) -> int:
        position, stop = first, min(first + len(buffer), self.status.size)
        while position < stop:
            ahead = min(stop, position + CONNECTIONS * REQUEST_BYTES)
            for piece in self.request(position, ahead, least):
                end = min(piece.stop, stop)
                data = piece.arrival.result().read(position - piece.start, end - piece.start)
                if data is None:
                    data = start(self._fetch(position, end)).result()
                buffer[position - first : end - first], position = data, end
        return position - first

    def downloaded(self) -> str:
        """The path of a whole copy. It is made of ranges, so that a cut costs only one of them."""
        with self._downloading:
            if self.copy is None:
                copy, buffer = Copy(), memoryview(bytearray(REQUEST_BYTES))
                with copy.writing() as file:
                    for first in range(0, self.status.size, REQUEST_BYTES):
                        self.request(first, first + CONNECTIONS * REQUEST_BYTES)
                        file.write(bytes(buffer[: self.read_into(buffer, first)]))
                self.copy = copy
            return self.copy.path

    def abandon(self) -> None:
        with self._lock:
            for piece in self._pieces:
                piece.arrival.cancel()
        if self.copy:
            self.copy.remove()

    async def _kept(self, first: int, stop: int) -> Kept:
        return self._shelf.keep(await self._fetch(first, stop))

    async def _fetch(self, first: int, stop: int) -> bytes:
        data = b""

        async def attempt() -> bytes:
            nonlocal data
            while len(data) < stop - first:  # a server may send less than it is asked for
                reply = await self._server.read(self.url, first + len(data), stop)
                if reply.status != self.status:
                    raise changed(self.url)
                if not 0 < len(reply.data) <= stop - first - len(data):
                    raise PassingError("it sends another part than was asked for")
                data += reply.data
            return data

        try:
            return await persist(self.url, attempt)
        except FileNotFoundError:
            raise RemoteError(f"{shown(self.url)}: was removed while it was read.") from None
