"""How Float16_t and Double32_t are stored, which a range such as [0,100,16] in a title says.

The rules are those of ROOT's TStreamerElement and TBufferFile. uproot misses the range of an
array, and some spellings of pi, and then takes integers for floats.
"""

import math
import re

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.support.records import record

FLOAT16, DOUBLE32 = "Float16_t", "Double32_t"

_RANGE = re.compile(r"\[([^\[\],]*),([^\[\],]*)(?:,([^\[\]]*))?\]")
_LEADING_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_MULTIPLES_OF_PI = {"2pi": 2, "2*pi": 2, "twopi": 2, "pi/2": 0.5, "pi/4": 0.25, "pi": 1}
_MOST_MANTISSA_BITS = 14
_FLOAT16_MANTISSA_BITS = 12


class UncertainError(Exception):
    """The values of a branch cannot be read with certainty. The message says why."""


@record
class Packing:
    """Steps across a range, a float with a short mantissa, or with neither a plain float."""

    type: str
    low: float = 0.0
    steps_per_unit: float = 0.0
    mantissa_bits: int = 0

    @property
    def size(self) -> int:
        return 3 if self.mantissa_bits else 4

    def unpack(self, stored: Cells) -> Cells:
        """Numbers from their bytes."""
        if self.steps_per_unit:
            numbers = stored.view(">u4") / self.steps_per_unit + self.low
        elif bits := self.mantissa_bits:
            exponent, upper, lower = stored.reshape(-1, 3).T.astype(np.uint32)
            mantissa = upper << 8 | lower
            sign = mantissa >> (bits + 1) & 1
            fraction = (mantissa & (2 ** (bits + 1) - 1)) << (23 - bits)
            numbers = (sign << 31 | exponent << 23 | fraction).view(np.float32)
        else:
            numbers = stored.view(">f4")
        return numbers.astype(np.float32 if self.type == FLOAT16 else np.float64)


def packing_of(type: str, title: str = "") -> Packing:
    default = Packing(type, mantissa_bits=_FLOAT16_MANTISSA_BITS if type == FLOAT16 else 0)
    found = _RANGE.search(title)
    # ROOT looks in the first two pairs of brackets only; the first may hold a length or a unit.
    if found is None or title.count("[", 0, found.start()) > 1:
        return default
    low, high = _bound(found[1]), _bound(found[2])
    digits = re.match(r"\s*\+?([0-9]{1,9})", found[3] or "")
    bits = int(digits[1]) if digits and 2 <= int(digits[1]) <= 32 else 32
    if low < high and math.isfinite(high - low):
        return Packing(type, low, min(2**bits, 2**32 - 1) / (high - low))
    if low >= high and bits <= _MOST_MANTISSA_BITS:
        return Packing(type, mantissa_bits=bits)
    if low == 0 >= high:
        return default
    raise UncertainError(f"a {type} whose range, {found[0]}, is not valid")


def _bound(text: str) -> float:
    """ROOT does no arithmetic here: to it 3*pi is pi, 1/2 is 1, and a word is 0."""
    text = text.lower().replace(" ", "")
    for spelling, multiple in _MULTIPLES_OF_PI.items():
        if spelling in text:
            return math.pi * (-multiple if "-" in text else multiple)
    number = _LEADING_NUMBER.match(text)
    return float(number[0]) if number else 0.0
