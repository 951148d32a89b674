"""What an Arrow file says of its batches. pyarrow tells this only by reading their data."""

import struct
from collections.abc import Iterator

# Places of fields in the FlatBuffers tables Footer, Message and RecordBatch.
_BATCHES, _HEADER, _LENGTH, _COMPRESSION = 3, 2, 0, 3
_BLOCK_BYTES = 24


def batch_outlines(data: memoryview) -> Iterator[tuple[int, bool]]:
    """Each batch's number of rows, and whether it is compressed."""

    def number(form: str, place: int) -> int:
        return struct.unpack_from(f"<{form}", data, place)[0]

    def follow(place: int) -> int:
        return place + number("I", place)

    def field(table: int, index: int) -> int:
        """Where it is, or 0 if it is left out."""
        offsets, entry = table - number("i", table), 4 + 2 * index
        offset = number("H", offsets + entry) if entry < number("H", offsets) else 0
        return offset and table + offset

    footer_end = len(data) - 10
    if not (batches := field(follow(footer_end - number("i", footer_end)), _BATCHES)):
        return
    blocks = follow(batches)
    for block in range(number("I", blocks)):
        start = number("q", blocks + 4 + block * _BLOCK_BYTES)
        message = follow(start + (8 if number("i", start) == -1 else 4))
        batch = follow(field(message, _HEADER))
        length = field(batch, _LENGTH)
        yield length and number("Q", length), bool(field(batch, _COMPRESSION))
