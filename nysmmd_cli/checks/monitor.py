"""Warn where the reference cannot say how much good runs differ."""

from collections.abc import Iterator

from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import counted

FEW_RUNS = 8


def reference_notices(runs: int, too_small: int) -> Iterator[Notice]:
    if runs == 1:
        message = (
            "The reference is one run, so no drift between good runs is allowed for, and any real "
            "difference may be flagged. If it holds several, split it with --run-by."
        )
        yield Notice(code="no_drift", message=message)
    elif runs < FEW_RUNS:
        small = f" ({too_small:,} more are too small)" if too_small else ""
        message = (
            f"The reference has only {counted(runs, 'run')}{small}, which say little of how good "
            f"runs differ. With under {FEW_RUNS}, the p-values are rough."
        )
        yield Notice(code="few_reference_runs", message=message)
