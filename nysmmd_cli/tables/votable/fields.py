"""A VOTable's FIELD, and its values as an Arrow array (VOTable 1.4, sections 2 and 6)."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.tables.streamed.table import as_lists

# As the binary forms store one value. An array of bits is packed.
STORED = {
    "boolean": "u1",
    "bit": "u1",
    "unsignedByte": "u1",
    "short": ">i2",
    "int": ">i4",
    "long": ">i8",
    "char": "u1",
    "unicodeChar": ">u2",
    "float": ">f4",
    "double": ">f8",
    "floatComplex": ">c8",
    "doubleComplex": ">c16",
}
_MAX_CELLS = 2**22


@dataclass
class Field:
    name: str
    datatype: str
    shape: tuple[int, ...]  # of the axes of fixed size, slowest first
    is_variable: bool  # it has one more axis, whose size differs from row to row
    null: str | None = None
    unit: str = ""

    @classmethod
    def declared(cls, attributes: dict[str, str], position: int) -> "Field":
        name = attributes.get("name") or attributes.get("ID") or f"c{position}"
        datatype, size = attributes.get("datatype", ""), attributes.get("arraysize", "").strip()
        if datatype not in STORED:
            raise ValueError(f"{name} has the unknown datatype {datatype!r}")
        if not re.fullmatch(r"(\d+x)*(\d+|\d*\*)|", size):
            raise ValueError(f"{name} has the arraysize {size!r}")
        axes = [] if size in ("", "1") else size.split("x")
        shape = tuple(int(axis) for axis in reversed(axes) if "*" not in axis)
        if math.prod(shape) > _MAX_CELLS:
            raise ValueError(f"{name} has more than {_MAX_CELLS:,} cells in a row")
        return cls(name, datatype, shape, size.endswith("*"), unit=attributes.get("unit", ""))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_array(self) -> bool:
        return self.is_variable or bool(self.shape)

    @property
    def is_text(self) -> bool:
        return self.datatype in ("char", "unicodeChar")

    @property
    def is_flag(self) -> bool:
        return self.datatype in ("boolean", "bit")

    @property
    def is_read(self) -> bool:
        """Complex numbers and arrays of strings are not."""
        is_strings = self.is_text and len(self.shape) + self.is_variable > 1
        return not (is_strings or "Complex" in self.datatype or not self.size)

    @property
    def stored(self) -> np.dtype[np.generic]:
        return np.dtype(STORED[self.datatype])

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(bool) if self.is_flag else self.stored.newbyteorder("=")

    @property
    def type(self) -> pa.DataType:
        if self.is_text or not self.is_read:
            return pa.string()
        datatype = pa.from_numpy_dtype(self.dtype)
        if self.is_variable:
            return pa.large_list(datatype)
        for size in reversed(self.shape):
            datatype = pa.list_(datatype, size)
        return datatype

    def number(self, word: str) -> float:
        if "_" in word:  # Python would take 1_2 for 12
            raise ValueError(word)
        if self.dtype.kind == "f":
            return float(word)
        if word[:2].lower() != "0x":
            return int(word)
        bits = int(word, 16).to_bytes(self.dtype.itemsize)
        return int.from_bytes(bits, signed=self.dtype.kind == "i")

    def texts(self, words: list[str]) -> pa.Array:
        stripped = (word.strip() for word in words)
        return pa.array([None if w in ("", self.null) else w for w in stripped], pa.string())

    def numbers(self, values: Cells, missing: Cells, lengths: Cells, absent: Cells) -> pa.Array:
        """From the cells of all rows, which of them are missing, and which whole rows are."""
        missing = missing | np.repeat(absent, lengths)
        if self.null is not None and not self.is_flag:
            with suppress(ValueError, OverflowError):  # no cell can equal such a null
                missing |= values == self.number(self.null.strip())
        array = pa.array(values, mask=missing)
        if self.is_variable:
            array = array.filter(pa.array(np.repeat(~absent, lengths)))
            return as_lists(array, np.where(absent, 0, lengths).tolist(), absent.tolist())
        for size in reversed(self.shape):
            array = pa.FixedSizeListArray.from_arrays(array, size)
        return array
