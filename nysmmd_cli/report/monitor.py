"""The runs' verdicts, for people: a line for each."""

from nysmmd_cli.report.analysis import analysis_rows
from nysmmd_cli.report.layout import grid, labelled, paragraph, sections
from nysmmd_cli.result.monitoring import FLAGGED, GOOD, TOO_SMALL, UNREADABLE, Monitoring, Run
from nysmmd_cli.support.wording import counted, listed


def monitoring_as_text(result: Monitoring) -> str:
    reference = result.reference
    small = f"; {len(reference.too_small):,} more too small to use" if reference.too_small else ""
    size = f"{counted(reference.runs, 'run')} with {counted(reference.rows, 'row')}"
    about = [
        ("Reference", f"{size} from {reference.name}{small}"),
        ("Columns", f"{len(result.columns)}: {listed(result.columns)}"),
        *analysis_rows(result.settings),
    ]
    if not result.samples:
        return sections(labelled(about, 14))
    header = ("Run", "Rows", "p-value", "Verdict", "Strongest finding")
    table = grid([header, *map(_line, result.samples)], right=[1, 2])
    return sections(labelled(about, 14), table, paragraph(summary(result)))


def _line(run: Run) -> tuple[str, ...]:
    if run.p_value is None:
        rows = "-" if run.error else f"{run.rows:,}"
        return run.name, rows, "-", run.status, run.error or "not judged"
    verdict = run.status.upper() if run.reject else run.status
    return run.name, f"{run.rows:,}", f"{run.p_value:.2g}", verdict, run.findings[0].description


def summary(result: Monitoring) -> str:
    statuses = [run.status for run in result.samples]
    flagged, judged = statuses.count(FLAGGED), statuses.count(FLAGGED) + statuses.count(GOOD)
    text = (
        f"{flagged:,} of {counted(judged, 'run')} flagged at alpha = {result.alpha:g}; "
        f"chance alone would flag about {result.alpha * judged:.2g}."
    )
    if flagged < judged:
        text += " The findings of good runs may well be noise."
    for status, words in ((TOO_SMALL, "too small to judge"), (UNREADABLE, "unreadable")):
        if count := statuses.count(status):
            text += f" {counted(count, 'run')} {'is' if count == 1 else 'are'} {words}."
    return text
