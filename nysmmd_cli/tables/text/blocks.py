"""A text file as blocks of whole lines, with LF line ends, whatever its encoding."""

import codecs
from collections.abc import Iterator

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.compression import codec_of, open_decompressed
from nysmmd_cli.tables.table import reading

BLOCK_BYTES = 2**22
MAX_LINE_BYTES = 2**22
_FIRST_BYTES = 2**16  # a short first block, since sniffing reads little more

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def line_blocks(path: str, label: str, encoding: str | None) -> Iterator[tuple[int, bytes]]:
    """Each block with the number of its first line. UTF-8 and Latin-1 pass through as they are."""
    line, rest = 1, b""
    for data in _ascii_compatible(path, label, encoding):
        data = rest + data
        held = b"\r" if data.endswith(b"\r") else b""  # its LF may come with the next read
        if b"\r" in data:
            data = data.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if (zero := data.find(b"\0")) >= 0:
            raise InputError(
                f"{label}: line {line + data.count(10, 0, zero)} holds binary data. The file is "
                "damaged, or is in none of the formats that can be read."
            )
        if len(data) > MAX_LINE_BYTES and not 0 <= data.find(b"\n") <= MAX_LINE_BYTES:
            raise InputError(
                f"{label}: line {line} is longer than the limit of {MAX_LINE_BYTES // 2**20} MiB. "
                "Write one event a line."
            )
        end = _last_record_end(data)
        block, rest = data[:end], data[end:] + held
        if block:
            yield line, block
            line += block.count(b"\n")
    if rest := rest.rstrip(b"\r\x1a"):  # DOS programs end a file with Ctrl-Z
        yield line, rest + b"\n"


def _last_record_end(data: bytes) -> int:
    """The last line end that is outside quotes, or the very last if a quote is only stray."""
    last = end = data.rfind(b"\n") + 1
    if b'"' not in data:
        return last
    quotes = data.count(b'"', 0, end)
    for _ in range(100):
        if quotes % 2 == 0:
            return end or last
        previous = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', previous, end), previous
    return last


def _ascii_compatible(path: str, label: str, encoding: str | None) -> Iterator[bytes]:
    with reading(label, codec_of(path) or "text"), open_decompressed(path) as file:
        data = file.read(_FIRST_BYTES)
        encoding = encoding or _wide_encoding(data)
        decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
        mark = codecs.BOM_UTF8
        try:
            while data:
                yield (decoder.decode(data).encode() if decoder else data).removeprefix(mark)
                data, mark = file.read(BLOCK_BYTES), b""
            if decoder:
                decoder.decode(b"", final=True)
        except UnicodeError as error:
            raise InputError(
                f"{label}: is not valid {encoding} ({getattr(error, 'reason', error)}). "
                "If it is not damaged, give the right --encoding."
            ) from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2000:2], head[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None
