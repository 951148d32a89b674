"""Warn of what makes a power study less certain than it says."""

from collections.abc import Iterator

from nysmmd_cli.checks.weights import FEW_EFFECTIVE_ROWS, RISK
from nysmmd_cli.stats.summaries.summary import Summary
from nysmmd_cli.stats.summaries.weights import WeightSums
from nysmmd_cli.support.notices import Notice

_TOLERATED_REUSE = 10  # how often the average row may be drawn before the interval suffers


def reuse_notices(label: str, summary: Summary, need: int, repeats: int) -> Iterator[Notice]:
    if repeats * need > _TOLERATED_REUSE * len(summary.pool):
        message = (
            f"Each repeat takes {need:,} of the {len(summary.pool):,} rows kept from "
            f"{label}, so repeats share many rows. The interval of a power is "
            "then too narrow: it ignores how these rows happen to differ from others."
        )
        yield Notice(code="shared_rows", message=message)


def drawn_weight_notices(label: str, summary: Summary, size: int) -> Iterator[Notice]:
    rows = size * WeightSums.of(summary.weights).effective_rows / summary.count
    if rows < FEW_EFFECTIVE_ROWS:
        message = f"{size:,} rows of {label} are only {rows:.3g} effective ones."
        yield Notice(code="few_effective_rows", message=f"{message} {RISK}")
