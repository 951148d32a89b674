"""FITS tables. astropy reads the headers; it would map or load the rows whole, so we read those."""

import math
import re
import threading
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.extras import require
from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import listed, nearest
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrays import BATCH_BYTES, Slot, SlotTable, dtype_slots
from nysmmd_cli.tables.fits.columns import Field, FlagError, fields_of
from nysmmd_cli.tables.table import Batch, Column, reading

_BLOCK = 2880
_USED = re.compile(
    r"XTENSION|EXTNAME|BITPIX|[PG]COUNT|GROUPS|ZIMAGE|ZTABLE|TFIELDS|THEAP"
    r"|(NAXIS|TTYPE|TFORM|TBCOL|TDIM|TNULL|TSCAL|TZERO|TUNIT)\d*"
)
_QUIET = threading.Lock()  # the filters of warnings are shared by all threads


@record
class _Hdu:
    number: int
    header: dict[str, Any]
    start: int  # of its data
    size: int
    first_flags: dict[str, int | None]  # by column; kept, since finding one can take a whole pass

    @property
    def name(self) -> str:
        return str(self.header.get("EXTNAME", "")).strip()


def _data_size(header: dict[str, Any]) -> int:
    axes = [header[f"NAXIS{axis + 1}"] for axis in range(header["NAXIS"])]
    cells = math.prod(axes[1:] if header.get("GROUPS") else axes) if axes else 0
    size = abs(header["BITPIX"]) // 8 * header.get("GCOUNT", 1) * (header.get("PCOUNT", 0) + cells)
    if min([size, *axes]) < 0:
        raise ValueError("a header gives a negative size")
    return size


@lru_cache(maxsize=2)
def _hdus(path: str, parser: Any, stamp: storage.FileStamp) -> list[_Hdu]:
    hdus: list[_Hdu] = []
    position = 0
    with storage.open_bytes(path) as file, _QUIET, warnings.catch_warnings(action="ignore"):
        while True:
            file.seek(position)
            cards = parser.fromfile(file).cards
            values = {c.keyword: c.value for c in reversed(cards) if _USED.fullmatch(c.keyword)}
            header = {k: v for k, v in values.items() if isinstance(v, str | int | float)}
            hdus.append(hdu := _Hdu(len(hdus), header, file.tell(), _data_size(header), {}))
            if hdu.start + hdu.size > stamp.size:
                raise EOFError(f"it ends inside the data of HDU {hdu.number}")
            position = file.seek(hdu.start + hdu.size + -hdu.size % _BLOCK)
            if file.read(8) != b"XTENSION":
                return hdus


def _tables(path: str, label: str) -> dict[str, _Hdu]:
    """Each by its name, or by its number if the name would not pick it."""
    parser = require("astropy.io.fits", "fits", f"{label}: reading a FITS file").Header
    tables = [
        hdu
        for hdu in _hdus(path, parser, storage.stamp(path))
        if hdu.header.get("XTENSION") in ("BINTABLE", "A3DTABLE", "TABLE")
        and not hdu.header.get("ZIMAGE")  # a compressed image
    ]
    uses = Counter(hdu.name.upper() for hdu in tables)
    named = {hdu.name for hdu in tables if uses[hdu.name.upper()] == 1 and not hdu.name.isdigit()}
    return {hdu.name if hdu.name in named - {""} else str(hdu.number): hdu for hdu in tables}


def fits_tables(path: str, label: str) -> list[str]:
    with reading(label, "FITS"):
        return list(_tables(path, label))


def hdu_number(path: str, name: str, label: str) -> int:
    with reading(label, "FITS"):
        return _chosen(_tables(path, label), name, label).number


def _chosen(tables: dict[str, _Hdu], name: str, label: str) -> _Hdu:
    found = [hdu for hdu in tables.values() if str(hdu.number) == name]
    found = found or [hdu for hdu in tables.values() if hdu.name.upper() == name.upper()]
    if not found:
        raise InputError(f"{label}: no such table. {nearest(name, tables)}")
    if len(found) > 1:
        numbers = listed(hdu.number for hdu in found)
        raise InputError(f"{label}: several tables have this name. Give a number: {numbers}.")
    if found[0].header.get("ZTABLE"):
        raise InputError(f"{label}: is a tile-compressed table. Unpack it with funpack.")
    return found[0]


def _slots(key: str, field: Field) -> list[Slot]:
    if field.descriptor and field.code != "A":
        column = Column(field.name, f"list of {field.dtype.name}", "list")
        if field.dtype.kind == "c":
            column = Column(field.name, column.type, "other")
        return [Slot(column, key)]
    return dtype_slots(field.name, key, field.dtype, field.shape)


class FitsTable(SlotTable):
    def __init__(self, path: str, name: str, label: str) -> None:
        with reading(label, "FITS"):
            self._tables = _tables(path, label)
            self._hdu = _chosen(self._tables, name, label)
            header = self._hdu.header
            self._fields = {str(place): field for place, field in enumerate(fields_of(header))}
            slots = [slot for key, field in self._fields.items() for slot in _slots(key, field)]
            super().__init__(label, slots, header["NAXIS2"])
            self._width: int = header["NAXIS1"]
            self._heap_start: int = header.get("THEAP", self._width * self.rows)
            self._file = storage.open_bytes(path)
        self._held: tuple[slice, Cells] | None = None
        self._share = 1

    def close(self) -> None:
        self._file.close()

    @property
    def units(self) -> Mapping[str, str]:
        header, fields = self._hdu.header, enumerate(self._fields.values(), 1)
        return {field.name: str(header.get(f"TUNIT{number}", "")) for number, field in fields}

    @property
    def doubts(self) -> Sequence[str]:
        nulls = [
            f"TNULL of column {field.name} may apply before or after TZERO, so both "
            f"{field.null} and {field.null_readings[0] + int(field.zero)} are taken as missing."
            for field in self._fields.values()
            if len(field.null_readings) > 1
        ]
        flags = []
        for key, field in self._fields.items():
            with suppress(ValueError, EOFError):  # reading reports it, if the column is wanted
                if self._first_flag(key) == 0:
                    flags.append(
                        f"the flags in column {field.name} are all zero bytes. They are taken as "
                        "false, as astropy before 8 writes it, though FITS means missing by them."
                    )
        return nulls + flags

    def _first_flag(self, key: str) -> int | None:
        """A zero byte is false among 1s and missing among Ts, so the whole column must decide."""
        field, known = self._fields[key], self._hdu.first_flags
        if field.code != "L" or not field.descriptor:
            return None
        if key not in known:
            found, start, step = None, 0, 1
            while start < self.rows and not found:
                rows = self._rows(slice(start, min(start + step, self.rows)))
                flag = field.first_flag(rows, self._heap)
                found = found if flag is None else flag
                start, step = start + step, min(2 * step, 2**16, BATCH_BYTES // self._width + 1)
            known[key] = found
        return known[key]

    @property
    def neighbours(self) -> Sequence[str]:
        return [
            name
            for name, hdu in self._tables.items()
            if hdu.number != self._hdu.number
            and hdu.header.get("NAXIS2") == self.rows
            and any(k.startswith("TFORM") and "A" not in str(v) for k, v in hdu.header.items())
        ]

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        # Whole rows are read, so the columns share out a row's size when a batch is sized.
        columns = {name.partition("[")[0] for name in names}
        self._share = -(-self._width // (8 * max(len(columns), 1)))
        with reading(self.label, "FITS"):
            yield from super().read(names, start, stop)

    def cells_read(self, array: str, slots: Sequence[Slot]) -> int:
        field = self._fields[array]
        own = (field.longest or 64) if field.descriptor else math.prod(field.shape)
        return max(own, self._share)

    def fetch(self, array: str, slots: Sequence[Slot], rows: slice) -> tuple[Cells, int]:
        if self._held is None or self._held[0] != rows:
            self._held = rows, self._rows(rows)
        field = self._fields[array]
        if self._first_flag(array) in (0, 1):
            field = replace(field, has_numeric_flags=True)
        try:
            return field.values(self._held[1], self._heap), 0
        except FlagError as error:
            raise InputError(
                f"{self.label}: {error}. If it holds int8, which astropy writes as flags, "
                "write it as int16."
            ) from None

    def _rows(self, rows: slice) -> Cells:
        data = self._bytes(rows.start * self._width, (rows.stop - rows.start) * self._width)
        return np.frombuffer(data, np.uint8).reshape(-1, self._width)

    def _heap(self, offset: int, size: int) -> bytes:
        return self._bytes(self._heap_start + offset, size) if size else b""

    def _bytes(self, offset: int, size: int) -> bytes:
        if offset + size > self._hdu.size:
            raise ValueError("a list lies outside the table's data")
        self._file.seek(self._hdu.start + offset)
        if len(data := self._file.read(size)) < size:
            raise EOFError("it ends inside the table")
        return data
