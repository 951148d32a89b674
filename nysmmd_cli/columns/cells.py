"""A column's cells as a NumPy array, and the types that keep every digit of an integer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FLOAT_LIMIT = 2.0**53  # below it, a float64 holds every integer
STORED_LIMIT = 2.0**64

# Holds any 64-bit integer and NaN too. Where it is only a double, as on Apple's processors, such
# cells count as blurred, and what needs their last digits is refused.
WIDE = np.dtype(np.longdouble)
HAS_WIDE = np.finfo(WIDE).nmant >= 63

# Numbers keep their own dtype, with NaN for a missing one; text is an object array, with None.
Cells = NDArray[Any]


def is_wide(cells: Cells) -> bool:
    return HAS_WIDE and cells.dtype == WIDE


def has_long_integers(cells: Cells) -> bool:
    if not (is_wide(cells) or (cells.dtype.kind in "iu" and cells.dtype.itemsize == 8)):
        return False
    return bool((np.abs(cells.astype(np.float64)) >= FLOAT_LIMIT).any())


def float_type(*parts: Cells) -> np.dtype[Any]:
    """One that has room for NaN, and loses no digit of these integers."""
    return WIDE if any(map(has_long_integers, parts)) else np.dtype(np.float64)


def alike(parts: list[Cells]) -> list[Cells]:
    """Ready to be joined: NumPy itself makes float64 of int64 beside uint64 or a float."""
    if len({part.dtype for part in parts}) < 2:
        return parts
    dtype = float_type(*parts)
    return [part.astype(dtype) for part in parts]
