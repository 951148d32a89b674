"""Warn when the scale or the bandwidth leaves the kernel blind, or the test too liberal."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import listed

_EXAMINED_ROWS = 4000
_LEAST_ROWS = 20  # so that a row lies in each 5% tail
_SQUASHED = 0.33  # deviations that span the central 90% of a column; a Gaussian's take 3.3
_WIDE = 100  # times the spread of the rows; from there on, float32 keeps under three digits
_FEW_SHARED_ROWS = 200  # the least at which the level was seen to hold for heavy tails


def scale_notices(names: Sequence[str], pool: Floats, settings: Settings) -> Iterator[Notice]:
    """The pool is in scaled units."""
    # A lone column's scale does not matter, since the median bandwidth follows it.
    if settings.scale == "standard" and len(names) > 1 and len(pool) >= _LEAST_ROWS:
        ordered = np.sort(pool[:_EXAMINED_ROWS], axis=0)
        tail = math.ceil(0.05 * len(ordered))
        spans = zip(names, ordered[-1 - tail] - ordered[tail], strict=True)
        if squashed := [name for name, span in spans if 0 < span < _SQUASHED]:
            message = (
                f"{listed(squashed, 30)}: a few extreme rows set the scale, so a difference among "
                "the other rows can go unseen. Add --scale quantile, or cut the extreme ones with "
                "--where or --na."
            )
            yield Notice(code="outliers_set_scale", message=message)


def bandwidth_notices(spread: float, settings: Settings) -> Iterator[Notice]:
    if (settings.bandwidth or 0) > _WIDE * spread:
        message = (
            f"--bandwidth {settings.bandwidth:g} is far above the rows' spread of {spread:.3g} in "
            "scaled units, so the kernel is nearly constant and rounding can hide any difference. "
            "Lower it, or leave it out."
        )
        yield Notice(code="wide_bandwidth", message=message)


def shared_reference_notices(rows: int) -> Iterator[Notice]:
    if rows < _FEW_SHARED_ROWS:
        message = (
            f"The scale comes from only {rows} rows, which are also tested, so the p-value "
            "may be too small. Give --scale-from other rows than those of X and Y."
        )
        yield Notice(code="small_reference", message=message)
