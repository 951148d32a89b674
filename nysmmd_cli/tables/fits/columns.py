"""A FITS table's columns: where each lies in a row, and what its bytes mean."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.masks import blanked
from nysmmd_cli.tables.table import decoded

_STORED = {"L": "u1", "X": "u1", "A": "u1", "B": "u1", "I": ">i2", "J": ">i4", "K": ">i8"}
_STORED |= {"E": ">f4", "D": ">f8", "C": ">c8", "M": ">c16"}
_DESCRIPTORS = {"P": ">u4", "Q": ">u8"}
# The TZERO that turns a signed type into an unsigned one, or the reverse.
_SIGN_SHIFTS = {"B": (-(2**7), "i1"), "I": (2**15, "u2"), "J": (2**31, "u4"), "K": (2**63, "u8")}

_TRUE, _FALSE = ord("T"), ord("F")

Heap = Callable[[int, int], bytes]


class FlagError(ValueError):
    """A column of flags holds bytes that are no flags, or two spellings of them."""


@record
class Field:
    name: str
    code: str  # TFORM's letter for the values
    start: int
    size: int  # in bytes of a row
    scale: float
    zero: float
    null: Any
    shape: tuple[int, ...] = ()
    descriptor: str = ""  # P or Q, if the values are on the heap
    longest: int = 0  # of the lists on the heap, if the header says
    decimals: int | None = None  # of an ASCII table's column
    has_numeric_flags: bool = False  # 1 and 0 for T and F, as astropy before 8 writes lists

    @property
    def dtype(self) -> np.dtype[Any]:
        """Of the values that the bytes stand for."""
        if self.code == "A":
            return np.dtype("S1")
        if self.code in "LX":
            return np.dtype(bool)
        if self.decimals is not None:
            return np.dtype("i8" if self.code == "I" and not self._is_scaled else "f8")
        if self._shifts_sign:
            return np.dtype(_SIGN_SHIFTS[self.code][1])
        stored = np.dtype(_STORED[self.code]).newbyteorder("=")
        return np.result_type(stored, "f8") if self._is_scaled else stored

    @property
    def _is_scaled(self) -> bool:
        return (self.scale, self.zero) != (1, 0)

    @property
    def _shifts_sign(self) -> bool:
        shift = _SIGN_SHIFTS.get(self.code) if self.decimals is None else None
        return shift is not None and (self.scale, self.zero) == (1, shift[0])

    @property
    def null_readings(self) -> list[int]:
        """The stored values that TNULL can mean.

        The standard applies it before TZERO, and astropy to unsigned integers after it.
        """
        if self.code not in _SIGN_SHIFTS or self.decimals is not None:
            return []
        if not re.fullmatch(r"[-+]?\d+(\.0)?", str(self.null).strip()):
            return []
        null, limits = int(str(self.null).partition(".")[0]), np.iinfo(_STORED[self.code])
        is_plain = not self._shifts_sign or null == limits.max
        readings = [null] if is_plain else [null, null - int(self.zero)]
        return [value for value in readings if limits.min <= value <= limits.max]

    def values(self, rows: Cells, heap: Heap) -> Cells:
        """From whole rows, as a matrix of bytes."""
        if self.descriptor:
            return self._lists(self._descriptors(rows), heap)
        data = rows[:, self.start : self.start + self.size]
        if self.code == "A":
            return self._texts([bytes(row) for row in data])
        if self.decimals is not None:
            return self._parsed(np.strings.strip(data.view(f"S{self.size}")[:, 0]), self.decimals)
        stored = np.unpackbits(data, axis=1) if self.code == "X" else data.view(_STORED[self.code])
        return self._numbers(stored[:, : math.prod(self.shape)]).reshape(len(rows), *self.shape)

    def _texts(self, cells: list[bytes]) -> Cells:
        null = None if self.decimals is None or self.null is None else str(self.null).strip()
        words = [decoded(cell.partition(b"\0")[0].rstrip()) for cell in cells]
        missing = [c[:1] == b"\0" or w.strip() == null for c, w in zip(cells, words, strict=True)]
        return blanked(np.array(words, object), np.array(missing, bool))

    def _numbers(self, stored: Cells) -> Cells:
        if self.code == "X":
            return stored.astype(bool)
        if self.code == "L":
            return self._flags(stored)
        values = stored.astype(self.dtype)
        if self._shifts_sign:
            values ^= self.dtype.type(int(self.zero))
        elif self._is_scaled:
            values = values * float(self.scale) + float(self.zero)
        for null in self.null_readings:
            values = blanked(values, stored == null)
        return values

    def _flags(self, stored: Cells) -> Cells:
        if self.has_numeric_flags:
            true, missing, is_foreign = stored == 1, np.zeros(stored.shape, bool), stored > 1
        else:
            true, missing = stored == _TRUE, (stored != _TRUE) & (stored != _FALSE)
            is_foreign = missing & (stored != 0) & (stored != ord(" "))
        if is_foreign.any():
            known = "1 and 0" if self.has_numeric_flags else "T and F"
            raise FlagError(
                f"column {self.name} is declared as flags, but holds the byte "
                f"{stored[is_foreign][0]} where {known} are expected"
            )
        return blanked(true, missing)

    def first_flag(self, rows: Cells, heap: Heap) -> int | None:
        """The first byte other than 0 in these rows' lists; 0 if all are, and None if empty."""
        found = None
        for count, offset in self._descriptors(rows):
            if flags := heap(offset, count).lstrip(b"\0"):
                return flags[0]
            found = 0 if count else found
        return found

    def _descriptors(self, rows: Cells) -> list[list[int]]:
        """The length of each row's list, and its place on the heap."""
        data = rows[:, self.start : self.start + self.size]
        descriptors: list[list[int]] = data.view(_DESCRIPTORS[self.descriptor]).tolist()
        return descriptors

    def _parsed(self, words: Cells, decimals: int) -> Cells:
        missing = words == b""
        if self.null is not None:
            missing |= words == str(self.null).strip().encode()
        words = np.where(missing, b"0", np.strings.upper(words))
        words = np.strings.replace(words, b"D", b"E")
        values = words.astype(self.dtype)
        if self.code != "I" and decimals:  # as in Fortran, a number without a point implies one
            values[np.strings.find(words, b".") < 0] /= 10.0**decimals
        if self._is_scaled:
            values = values * float(self.scale) + float(self.zero)
        return blanked(values, missing)

    def _lists(self, descriptors: list[list[int]], heap: Heap) -> Cells:
        parts = [heap(offset, _size(self.code, count)) for count, offset in descriptors]
        if self.code == "A":
            return self._texts(parts)
        stored = np.frombuffer(b"".join(parts), _STORED[self.code])
        values = self._numbers(np.unpackbits(stored) if self.code == "X" else stored)
        lists, first = np.empty(len(parts), object), 0
        for row, (count, _) in enumerate(descriptors):
            lists[row] = values[first : first + count]
            first += 8 * len(parts[row]) if self.code == "X" else count
        return lists


def _size(code: str, count: int) -> int:
    return -(-count // 8) if code == "X" else count * np.dtype(_STORED[code]).itemsize


def fields_of(header: Mapping[str, Any]) -> list[Field]:
    is_ascii = header["XTENSION"] == "TABLE"
    fields, end = [], 0
    for number in range(1, header["TFIELDS"] + 1):
        form = str(header[f"TFORM{number}"]).strip().upper()
        if is_ascii:
            layout = _ascii_layout(form) | {"start": header[f"TBCOL{number}"] - 1}
        else:
            layout = _binary_layout(form, header.get(f"TDIM{number}") or "") | {"start": end}
        field = Field(
            name=str(header.get(f"TTYPE{number}") or "").strip() or f"c{number - 1}",
            scale=header.get(f"TSCAL{number}", 1),
            zero=header.get(f"TZERO{number}", 0),
            null=header.get(f"TNULL{number}"),
            **layout,
        )
        end = field.start + field.size
        if field.start < 0 or end > header["NAXIS1"]:
            raise ValueError(f"column {field.name} lies outside the row")
        fields.append(field)
    if not is_ascii and end != header["NAXIS1"]:
        raise ValueError(f"its columns take {end} bytes of a row of {header['NAXIS1']}")
    return fields


def _ascii_layout(form: str) -> dict[str, Any]:
    if not (match := re.fullmatch(r"([AIFED])(\d+)(?:\.(\d+))?", form)):
        raise ValueError(f"{form} is no column format")
    return {"code": match[1], "size": int(match[2]), "decimals": int(match[3] or 0)}


def _binary_layout(form: str, dimensions: str) -> dict[str, Any]:
    if not (match := re.match(r"(\d*)([PQ]?)([LXABIJKEDCM])(?:\((\d+)\))?", form)):
        raise ValueError(f"{form} is no column format")
    count, descriptor, code = int(match[1] or 1), match[2], match[3]
    if not count:
        return {"code": code, "size": 0, "shape": (0,)}
    if descriptor:
        size = 2 * np.dtype(_DESCRIPTORS[descriptor]).itemsize
        return {"code": code, "size": size, "descriptor": descriptor, "longest": int(match[4] or 0)}
    # TDIM lists the fastest axis first; for text, that is the characters of one string.
    shape = tuple(map(int, re.findall(r"\d+", dimensions)))[::-1] or (count,)
    if math.prod(shape) > count:
        raise ValueError(f"the shape {dimensions} does not fit the format {form}")
    shape = shape[:-1] if code == "A" else shape
    return {"code": code, "size": _size(code, count), "shape": () if shape == (1,) else shape}
