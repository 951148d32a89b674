"""HDF5 files on servers: read through a file object, and never a way to other files."""

import gc
import hashlib
import io
import threading
import weakref
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import IO, Any

import h5py

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrays import Box
from nysmmd_cli.tables.extent import Extent

_GARBAGE = 10_000  # new objects between two collections
_PARTIAL_COLLECTIONS = 20  # between two full ones, which take long

_urls: dict[str, str] = {}  # by the names that HDF5 knows them by, and quotes in its errors


class _Collector:
    """h5py holds its lock while it waits for the thread that fetches, and takes it to free an
    object. So that thread must not collect garbage: while a file is open, its readers do."""

    def __init__(self) -> None:
        self._lock, self._files, self._was_on = threading.RLock(), 0, False

    def take_over(self) -> None:
        with self._lock:
            if not self._files:
                self._was_on = gc.isenabled()
                gc.disable()
            self._files += 1

    def hand_back(self) -> None:
        with self._lock:
            self._files -= 1
            if not self._files and self._was_on:
                gc.enable()

    def collect(self) -> None:
        new_objects, _, partial_collections = gc.get_count()
        if self._was_on and new_objects > _GARBAGE:
            gc.collect(1 if partial_collections < _PARTIAL_COLLECTIONS else 2)


_collector = _Collector()


class _Stream(io.RawIOBase):
    def __init__(self, url: str) -> None:
        self._name = f"remote-{hashlib.sha256(ascii(url).encode()).hexdigest()[:32]}"
        _urls[self._name] = url
        self.file = storage.open_bytes(url)
        _collector.take_over()
        self.release = weakref.finalize(self, _release, self.file)

    def __repr__(self) -> str:
        return self._name

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        return self.file.readinto(buffer)  # type: ignore[attr-defined]


def _release(file: IO[bytes]) -> None:
    file.close()
    _collector.hand_back()


class RemoteHdf5(h5py.File):  # type: ignore[misc]
    def __init__(self, url: str) -> None:
        self._stream = _Stream(url)
        try:
            super().__init__(self._stream, "r")
        except BaseException:
            self._stream.release()
            raise

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._stream.release()

    def expect(self, boxes: list[tuple[h5py.Dataset, Box]], start: int, stop: int) -> None:
        """Rows [start, stop) of these are about to be read; a box is that of the other axes."""
        _collector.collect()
        extents = (each for dataset, box in boxes for each in _extents(dataset, box, start, stop))
        storage.expect(self._stream.file, extents, start, stop)


def _extents(dataset: h5py.Dataset, box: Box, start: int, stop: int) -> Iterator[Extent]:
    if dataset.is_virtual or not dataset.size or (stop := min(stop, len(dataset))) <= start:
        return
    if dataset.chunks is None:
        if (offset := dataset.id.get_offset()) is not None:
            width = dataset.id.get_storage_size() // len(dataset)
            yield Extent(start, stop, offset + start * width, (stop - start) * width)
        return
    spans = zip((slice(start, stop), *box), dataset.chunks, dataset.shape, strict=True)
    corners = (range(s.start // step * step, min(s.stop, size), step) for s, step, size in spans)
    for corner in product(*corners):
        chunk = dataset.id.get_chunk_info_by_coord(corner)
        if chunk.byte_offset is not None:
            yield Extent(corner[0], corner[0] + dataset.chunks[0], chunk.byte_offset, chunk.size)


def url_of(name: str) -> str | None:
    return _urls.get(name)


def open_remote(url: str, label: str) -> RemoteHdf5:
    if way_out := _way_out(url, storage.stamp(url)):
        raise InputError(
            f"{label}: {way_out}, and a remote file may not lead to others. "
            "Name the file that holds the data, or copy them all here."
        )
    return RemoteHdf5(url)


@lru_cache(maxsize=4096)
def _way_out(url: str, _stamp: storage.FileStamp) -> str | None:
    """The whole file is searched first, since HDF5 follows a link as soon as it is touched."""
    links: list[tuple[bytes, int]] = []
    with RemoteHdf5(url) as file:
        file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
        for name, kind in links:
            if fault := _fault(file, name, kind):
                return f"{name.decode(errors='replace')} {fault}"
    return None


def _fault(file: h5py.File, name: bytes, kind: int) -> str | None:
    if kind == h5py.h5l.TYPE_SOFT:  # its target is another of the links
        return None
    if kind != h5py.h5l.TYPE_HARD:
        return "is a link to another file"
    member = h5py.h5o.open(file.id, name)
    if not isinstance(member, h5py.h5d.DatasetID):
        return None
    properties = member.get_create_plist()
    if properties.get_external_count():
        return "is stored in another file"
    sources = properties.get_virtual_count() if properties.get_layout() == h5py.h5d.VIRTUAL else 0
    if any(properties.get_virtual_filename(number) != "." for number in range(sources)):
        return "is a virtual dataset made of other files"
    return None
