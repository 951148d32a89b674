"""A remote file that can be read anywhere, and that fetches ahead what its reader has announced."""

import io
import os
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from nysmmd_cli.tables.extent import Extent
from nysmmd_cli.tables.remote.content import REQUEST_BYTES, Content

AHEAD_BYTES = 2**25
_ROUND_BYTES = 2**22  # are asked for together, so that neighbours can share a request
_LEAST_BYTES = 2**12  # of a read that nobody announced: headers come in many small ones


class RemoteFile(io.RawIOBase):
    def __init__(self, content: Content) -> None:
        self._content, self._position = content, 0
        self._expected: deque[tuple[int, int]] = deque()
        self._lead = 0  # bytes that are requested and not yet read

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._content.status.size)[whence]
        if position < 0:
            raise OSError(22, "Invalid argument")
        self._position = position
        return position

    def read(self, size: int | None = -1) -> bytes:
        left = max(self._content.status.size - self._position, 0)
        buffer = bytearray(left if size is None or size < 0 else min(size, left))
        self.readinto(buffer)
        return bytes(buffer)

    def readall(self) -> bytes:
        return self.read()

    def readinto(self, buffer: Any) -> int:
        if self.closed:
            raise ValueError("the file is closed")
        count = self._content.read_into(memoryview(buffer).cast("B"), self._position, _LEAST_BYTES)
        self._position += count
        self._lead = max(self._lead - count, 0)
        self._fetch_ahead()
        return count

    def expect(self, extents: Iterable[Extent], start: int, stop: int) -> None:
        """Rows [start, stop) of these are about to be read, all columns in step."""
        size = self._content.status.size
        inside = (e for e in extents if 0 <= e.offset <= e.offset + e.size <= size)
        wanted = (e for e in inside if e.first_row < stop and e.stop_row > start)
        parts = sorted(part for extent in wanted for part in _parts(extent) if part[0] < stop)
        self._expected, self._lead = deque((first, end) for _, first, end in parts), 0
        self._fetch_ahead()

    def _fetch_ahead(self) -> None:
        while self._expected and self._lead + _ROUND_BYTES <= AHEAD_BYTES:
            ranges, goal = [], self._lead + _ROUND_BYTES
            while self._expected and self._lead < goal:
                ranges.append(span := self._expected.popleft())
                self._lead += span[1] - span[0]
            for first, stop in _joined(ranges):
                self._content.request(first, stop)


def _parts(extent: Extent) -> Iterator[tuple[float, int, int]]:
    """Ranges of bytes, each after about the row at which it is needed."""
    rows = extent.stop_row - extent.first_row
    for done in range(0, extent.size, REQUEST_BYTES):
        row = extent.first_row + rows * done / extent.size
        yield row, extent.offset + done, extent.offset + min(done + REQUEST_BYTES, extent.size)


def _joined(ranges: list[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, stop in sorted(ranges):
        if joined and first <= joined[-1][1]:
            first, earlier_stop = joined.pop()
            stop = max(stop, earlier_stop)
        joined.append((first, stop))
    return joined
