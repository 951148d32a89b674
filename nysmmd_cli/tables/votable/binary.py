"""The rows of BINARY and BINARY2 (VOTable 1.4, sections 5.3 and 5.4)."""

import binascii
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.tables.table import decoded
from nysmmd_cli.tables.votable.fields import Field

MAX_ROW_BYTES = 2**24
_COUNT_BYTES = 4  # before an array of variable size
_PADDED = re.compile(r"[^=]+=*")


def _bytes_of(field: Field, count: int | Cells) -> int | Cells:
    return (count + 7) // 8 if field.datatype == "bit" else count * field.stored.itemsize


class BinaryRows:
    """Takes base64 in pieces of any size, and gives the rows that are complete."""

    def __init__(self, fields: Sequence[Field], *, has_flags: bool) -> None:
        self._fields = fields
        self._flag_bytes = (len(fields) + 7) // 8 if has_flags else 0
        self._text, self._data = "", b""
        # A row is runs of fixed size, with a counted array between one run and the next.
        self._runs, self._places = [self._flag_bytes], []
        for field in fields:
            self._places.append((len(self._runs) - 1, self._runs[-1]))
            if field.is_variable:
                self._runs[-1] += _COUNT_BYTES
                self._runs.append(0)
            else:
                self._runs[-1] += int(_bytes_of(field, field.size))

    def check_finished(self) -> None:
        if self._data or self._text:
            raise ValueError("its binary stream ends in the middle of a row")

    def take(self, text: str, positions: Sequence[int]) -> list[pa.Array]:
        text = self._text + "".join(text.split())
        whole = len(text) - len(text) % 4
        # Some writers pad every piece that they encode, not just the last.
        pieces = _PADDED.findall(text[:whole]) if "=" in text[: whole - 2] else [text[:whole]]
        data = self._data + b"".join(binascii.a2b_base64(p, strict_mode=True) for p in pieces)
        starts, end = self._run_starts(data)
        self._text, self._data = text[whole:], data[end:]
        if len(self._data) > MAX_ROW_BYTES:
            raise ValueError("a row is longer than 16 MiB")
        buffer = np.frombuffer(data, np.uint8)
        return [self._column(position, buffer, starts) for position in positions]

    def _run_starts(self, data: bytes) -> tuple[Cells, int]:
        """Where each run of each complete row starts, and where the last such row ends."""
        *runs, last = self._runs
        if not runs:
            end = len(data) - len(data) % last
            return np.arange(0, end, last)[:, None], end
        counted = [field for field in self._fields if field.is_variable]
        widths = [field.stored.itemsize for field in counted]
        starts: list[int] = []
        end = 0
        while True:
            row, place = [end], end
            for run, width in zip(runs, widths, strict=True):
                place += run
                place += int.from_bytes(data[place - _COUNT_BYTES : place]) * width
                row.append(place)
            if place + last > len(data):
                return np.array(starts, int).reshape(-1, len(self._runs)), end
            starts += row
            end = place + last

    def _column(self, position: int, buffer: Cells, run_starts: Cells) -> pa.Array:
        field, (run, offset) = self._fields[position], self._places[position]
        starts = run_starts[:, run] + offset
        lengths, absent = np.full(len(starts), field.size), np.zeros(len(starts), bool)
        if self._flag_bytes:
            absent = buffer[run_starts[:, 0] + position // 8] & (0x80 >> position % 8) > 0
        if field.is_variable:
            counts = buffer[starts[:, None] + np.arange(_COUNT_BYTES)]
            lengths, starts = counts.view(">u4").ravel().astype(int), starts + _COUNT_BYTES
        sizes = np.asarray(_bytes_of(field, lengths))
        if field.is_text:
            spans = zip(starts, np.where(absent, starts, starts + sizes), strict=True)
            return field.texts([_text(field, buffer[a:b].tobytes()) for a, b in spans])
        values = buffer[_spans(starts, sizes)].view(field.stored)
        missing = np.zeros(lengths.sum(), bool)
        if field.datatype == "boolean":
            missing = ~np.isin(values, list(b"TtFf10"))
            values = np.isin(values, list(b"Tt1"))
        elif field.datatype == "bit" and field.is_array:
            values = np.unpackbits(values)[_spans(8 * (np.cumsum(sizes) - sizes), lengths)]
        return field.numbers(values.astype(field.dtype), missing, lengths, absent)


def _spans(starts: Cells, sizes: Cells) -> Cells:
    """The indices of all the ranges, one after another."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def _text(field: Field, data: bytes) -> str:
    text = decoded(data) if field.datatype == "char" else data.decode("utf-16-be", "replace")
    return text.partition("\0")[0]
