"""A short decimal, such as 0.1, is the same number to a user whether stored in 32 bits or in 64."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def float32_twin(value: float) -> float:
    """The float32 that prints as this value, or NaN if there is none."""
    if not abs(value) < 1e38:
        return math.nan
    single = np.float32(value)
    return (
        float(single)
        if float(str(single)) == value and (abs(value) > 2**63 or not value.is_integer())
        else math.nan
    )


def float32_twins(values: NDArray[np.floating[Any]]) -> NDArray[np.float64]:
    """`float32_twin` of each."""
    sizes = np.abs(values)
    singles = np.where(sizes < 1e38, values, np.nan).astype(np.float32)
    prints_alike = singles.astype(str).astype(float) == values
    has_twin = prints_alike & ((sizes > 2.0**63) | (values != np.rint(values)))
    return np.where(has_twin, singles, np.nan).astype(np.float64)
