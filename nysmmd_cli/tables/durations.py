"""Durations are read in seconds, whatever each file's resolution."""

import numpy as np

from nysmmd_cli.columns.cells import Cells

_PER_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}
_SECONDS_IN = {"W": 604800, "D": 86400, "h": 3600, "m": 60, "s": 1}
_NOT_A_TIME = np.iinfo(np.int64).min


def duration_unit(type_name: str) -> str | None:
    """Of a type such as timedelta64[ms], if that is a fixed time: a month is not."""
    base, _, unit = type_name.removesuffix("]").partition("[")
    return unit if base == "timedelta64" and unit in _PER_SECOND | _SECONDS_IN else None


def seconds(ticks: Cells, unit: str) -> Cells:
    """By one division, so that equal times are equal numbers at any resolution."""
    counts = np.where(ticks == _NOT_A_TIME, np.nan, ticks)
    return counts / _PER_SECOND[unit] if unit in _PER_SECOND else counts * _SECONDS_IN[unit]
