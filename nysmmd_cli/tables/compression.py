"""Compressed files, told by their first bytes."""

import bz2
import io
import lzma
import zlib
from collections.abc import Callable, Generator
from typing import IO, Any

import pyarrow as pa

from nysmmd_cli.tables import storage

_CODECS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
_CODECS |= {b"BZh%d" % level: "bz2" for level in range(1, 10)}
_CODECS |= {b"%c*M\x18" % first: "zstd" for first in range(0x50, 0x60)}  # a skippable frame

_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "gzip": lambda: zlib.decompressobj(wbits=31),
    "bz2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ),
}
_INPUT_BYTES = 2**16
_OUTPUT_BYTES = 2**20


def open_decompressed(path: str) -> IO[bytes]:
    codec = codec_of(path)
    if codec:
        path = storage.direct_path(path)  # it cannot be read in part
    if codec in _DECOMPRESSORS:
        return io.BufferedReader(_Joined(_pieces(path, _DECOMPRESSORS[codec])))
    if codec:
        return pa.input_stream(storage.open_for_arrow(path), compression=codec)
    return storage.open_bytes(path)


def codec_of(path: str) -> str | None:
    with storage.open_bytes(path) as file:
        head = file.read(8)
    return next((codec for magic, codec in _CODECS.items() if head.startswith(magic)), None)


def _pieces(path: str, decompressor: Callable[[], Any]) -> Generator[bytes, None, None]:
    """Every stream of a file. Python's own readers take damage after the first for the end."""
    with storage.open_bytes(path) as file:
        data = b""
        while data := data or file.read(_INPUT_BYTES):
            if not (data := data.lstrip(b"\0")):  # padding
                continue
            stream = decompressor()
            while True:
                piece = stream.decompress(data, _OUTPUT_BYTES)
                if piece:
                    yield piece
                if stream.eof:
                    break
                data = getattr(stream, "unconsumed_tail", b"")  # only zlib hands input back
                if not piece and not data and not (data := file.read(_INPUT_BYTES)):
                    raise OSError("it ends in the middle of a stream")
            data = stream.unused_data


class _Joined(io.RawIOBase):
    def __init__(self, pieces: Generator[bytes, None, None]) -> None:
        self._pieces, self._held = pieces, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        held = self._held or memoryview(next(self._pieces, b""))
        size = min(len(buffer), len(held))
        buffer[:size], self._held = held[:size], held[size:]
        return size

    def close(self) -> None:
        self._pieces.close()
        super().close()
