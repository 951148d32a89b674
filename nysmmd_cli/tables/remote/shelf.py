"""Fetched bytes wait on disk, so that memory stays flat and the second pass need not fetch them."""

import os
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from nysmmd_cli.errors import RemoteError
from nysmmd_cli.support.records import record

SLAB_BYTES = 2**26
SLABS = 8  # when one more is begun, the oldest is dropped


@contextmanager
def _on_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RemoteError(
            f"{tempfile.gettempdir()}: cannot hold what is fetched: {error.strerror}. "
            "Point TMPDIR to a folder with more room."
        ) from None


class _Slab:
    """A file without a name, which no end of the process can leave behind."""

    def __init__(self) -> None:
        self.descriptor, path = tempfile.mkstemp(prefix="nysmmd-")
        os.unlink(path)
        weakref.finalize(self, os.close, self.descriptor)
        self.size = 0


@record
class Kept:
    slab: weakref.ref[_Slab]
    offset: int

    @property
    def is_dropped(self) -> bool:
        return self.slab() is None

    def read(self, start: int, stop: int) -> bytes | None:
        """None if it has made room for newer bytes."""
        if (slab := self.slab()) is None:
            return None
        return os.pread(slab.descriptor, stop - start, self.offset + start)


class Shelf:
    def __init__(self) -> None:
        self._slabs: deque[_Slab] = deque(maxlen=SLABS)
        self._lock = threading.Lock()

    def keep(self, data: bytes) -> Kept:
        with self._lock, _on_disk():
            if not self._slabs or self._slabs[-1].size >= SLAB_BYTES:
                self._slabs.append(_Slab())
            slab, rest = self._slabs[-1], memoryview(data)
            kept = Kept(weakref.ref(slab), slab.size)
            while rest:
                written = os.pwrite(slab.descriptor, rest, slab.size)
                slab.size, rest = slab.size + written, rest[written:]
            return kept


def _remove(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)


class Copy:
    """A whole file, for its owner's eyes alone. It is removed when nothing refers to it."""

    def __init__(self) -> None:
        with _on_disk():
            descriptor, self.path = tempfile.mkstemp(prefix="nysmmd-")
        os.close(descriptor)
        self.remove = weakref.finalize(self, _remove, self.path)

    @contextmanager
    def writing(self) -> Iterator["_Writer"]:
        with _on_disk():
            file = open(self.path, "wb")  # noqa: SIM115
        try:
            yield _Writer(file)
        finally:
            with _on_disk():
                file.close()


class _Writer:
    """Tells the disk's errors from the network's, which are of the same class."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.tell = file, file.tell

    def write(self, data: bytes) -> None:
        with _on_disk():
            self._file.write(data)
