"""Warn or refuse where the reference cannot say how much good runs differ."""

from collections.abc import Iterator, Sequence

from nysmmd_cli.errors import InputError
from nysmmd_cli.stats.monitor.sums import RunSums
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import counted, listed

FEW_RUNS = 8
_EVEN_SHARE = 0.9  # of the rows that are effective, if their weights hardly vary
_MANY_DROPPED = 0.05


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


def check_weights(label: str, good: RunSums, new: RunSums | None, runs: int) -> None:
    """The noise of a few heavy rows is only allowed for if it shows as drift."""
    is_learned = runs >= FEW_RUNS and _is_uneven(good)
    if not is_learned and any(_is_uneven(sums) for sums in (good, new) if sums):
        raise InputError(
            f"{label}: lacks {FEW_RUNS} runs with uneven weights to show their noise, "
            "so good runs would be flagged far more often than alpha. "
            "Give it that many with --run-by, or use `nysmmd test --scan`."
        )


def _is_uneven(sums: RunSums) -> bool:
    return bool(sums.sizes.sum() < _EVEN_SHARE * sums.rows.sum())


def dropped_notices(files: Sequence[tuple[str, int, int]]) -> Iterator[Notice]:
    """Of each file: its name, and its rows that were used and dropped."""
    many = [
        f"{dropped / (used + dropped):.0%} of {name}"
        for name, used, dropped in files
        if dropped > _MANY_DROPPED * (used + dropped)
    ]
    if many:
        message = (
            f"Rows dropped as missing, which no verdict sees: {listed(many, 8)}. "
            "To judge them too, make the reference with --missing test."
        )
        yield Notice(code="many_dropped", message=message)
