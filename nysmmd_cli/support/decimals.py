"""A short decimal, such as 0.1, is the same number to a user whether stored in 32 bits or in 64."""

import math

import numpy as np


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
