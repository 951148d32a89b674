"""A test's result, for people."""

from nysmmd_cli.report.layout import labelled, paragraph, sections
from nysmmd_cli.result import Result
from nysmmd_cli.wording import counted, listed


def as_text(result: Result) -> str:
    return sections(
        labelled(_compared(result)), labelled(_verdict(result)), paragraph(_meaning(result))
    )


def _compared(result: Result) -> list[tuple[str, str]]:
    rows = [
        ("X", _sample(result.x, result.files_x, result.n_x, result.dropped_x)),
        ("Y", _sample(result.y, result.files_y, result.n_y, result.dropped_y)),
        ("Columns", f"{len(result.columns)}: {listed(result.columns, 16)}"),
    ]
    if result.skipped:
        rows.append(("Not tested", listed(result.skipped, 6)))
    if result.where:
        rows.append(("Cut", result.where))
    return [*rows, ("Method", _method(result))]


def _sample(label: str, files: int, rows: int, dropped: int) -> str:
    lost = f" ({dropped:,} more dropped as missing)" if dropped else ""
    spread = f"{files:,} files: " if files > 1 else ""
    return f"{counted(rows, 'row')}{lost} from {spread}{label}"


def _method(result: Result) -> str:
    return (
        f"Nyström MMD, {result.landmarks} landmarks, bandwidth {result.bandwidth:.4g}, "
        f"{result.permutations:,} permutations, seed {result.seed}"
    )


def at_floor(result: Result) -> bool:
    return result.p_value * (result.permutations + 1) < 1.5


def _verdict(result: Result) -> list[tuple[str, str]]:
    p_value = f"{result.p_value:.4g}"
    if at_floor(result):
        p_value += f" (a bound: the least that {result.permutations:,} permutations can give)"
    decision = f"{result.decision} at alpha = {result.alpha:g}"
    if result.decided_by_coin:
        decision += " (a tie, decided by the seeded coin)"
    return [
        ("Statistic", f"{result.statistic:.5g}"),
        ("Threshold", f"{result.threshold:.5g}"),
        ("p-value", p_value),
        ("Decision", decision),
    ]


def _meaning(result: Result) -> str:
    if result.reject:
        return (
            "The samples differ in shape by more than chance would explain; "
            "their yields (numbers of events) are not compared."
        )
    return (
        "No difference in shape was found, which is no proof that the samples are the same; "
        "their yields (numbers of events) are not compared."
    )
