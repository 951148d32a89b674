"""The page of `monitor`: the verdict, a grid of runs by columns, findings and trends."""

from typing import NamedTuple

import numpy as np

from nysmmd_cli.passes.monitor.judge import Judge
from nysmmd_cli.report.analysis import analysis_rows
from nysmmd_cli.report.html.charts import Chart, trend
from nysmmd_cli.report.html.page import write_page
from nysmmd_cli.report.html.run_charts import RunCharts
from nysmmd_cli.report.plots.canvas import shortened
from nysmmd_cli.result.monitoring import FLAGGED, GOOD, TOO_SMALL, UNREADABLE, Run
from nysmmd_cli.runners.monitor.whole import Monitored

# These keep the page small enough to mail.
MOST_DRAWN_RUNS, MOST_COLUMNS, MOST_ROWS = 20, 40, 1000
_STRONG = 50  # times below alpha


class Row(NamedTuple):
    run: Run
    marks: list[str]  # for each column of the grid
    charts: list[list[Chart]]  # for each finding, if the run is drawn


def write_monitor_page(monitored: Monitored, path: str) -> None:
    result, judge, places = monitored
    judged = [(run, at) for run, at in zip(result.samples, places, strict=True) if at is not None]
    runs = [run for run, _ in judged]
    marks = [_marks(run, result.alpha) for run in runs]
    columns = _shown_columns(result.columns, runs, marks)
    order = sorted(range(len(runs)), key=lambda n: (runs[n].p_value or 0) if runs[n].reject else 1)
    rows = []
    for rank, number in enumerate(order[:MOST_ROWS]):
        run, place = judged[number]
        drawn = run.findings if run.reject and rank < MOST_DRAWN_RUNS else []
        charts = [RunCharts(judge, place).of(finding) for finding in drawn]
        rows.append(Row(run, [marks[number].get(name, "") for name in columns], charts))
    statuses = (FLAGGED, UNREADABLE, TOO_SMALL, GOOD)
    write_page(
        path,
        "monitor.html",
        result=result,
        of_status={s: [run for run in result.samples if run.status == s] for s in statuses},
        judged=len(runs),
        rows=rows,
        most_rows=MOST_ROWS,
        columns=columns,
        strong=result.alpha / _STRONG,
        trends={
            name: _trend(name, judge, judged, marks, result.reference.mean_ranges[name])
            for name in columns
        },
        coded=judge.reference.selection.codings,
        analysis=analysis_rows(result.settings),
    )


def _marks(run: Run, alpha: float) -> dict[str, str]:
    """How each column of a flagged run is odd, if it is."""
    if not run.reject:
        return {}
    marks = {
        name: "weak" if len(finding.columns) == 1 else "joint"
        for finding in run.findings
        for name in finding.columns
    }
    for name, p_value in run.column_p_values.items():
        if p_value <= alpha:
            marks[name] = "strong" if p_value <= alpha / _STRONG else "weak"
    return marks


def _shown_columns(names: list[str], runs: list[Run], marks: list[dict[str, str]]) -> list[str]:
    """In their own order; of too many, those that are marked in the worst runs."""
    worst = dict.fromkeys(names, 1.0)
    for run, own in zip(runs, marks, strict=True):
        for name in own:
            worst[name] = min(worst[name], run.p_value or 0)
    kept = set(sorted(names, key=worst.__getitem__)[:MOST_COLUMNS])
    return [name for name in names if name in kept]


def _trend(
    name: str,
    judge: Judge,
    judged: list[tuple[Run, int]],
    marks: list[dict[str, str]],
    usual: list[float],
) -> Chart:
    places = [place for _, place in judged]
    earlier = 0 if places and places[0] < judge.good else judge.good  # unless they are judged
    means = judge.means[[*range(earlier), *places], judge.reference.selection.columns.index(name)]
    is_odd = np.array([False] * earlier + [name in own for own in marks])
    ends = [shortened(run.name, 11) for run, _ in judged[:1] + judged[1:][-1:]]
    return trend(name, means, usual, is_odd, earlier, [*ends, ""])
