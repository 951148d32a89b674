"""Warn of rows that depend on their neighbours, and of thinning that cannot mend it."""

import shlex
from collections.abc import Iterator

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.thinning import Thinning
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.serial.autocorrelation import integrated_time, interleaved_walkers
from nysmmd_cli.stats.serial.memory import remembers
from nysmmd_cli.stats.summaries.stretch import Stretch
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.notices import Notice

_LEAST_ROWS = 50
_LEAST_OVERCOUNT = 1.25
_MOST_TIMED = 16  # columns
_LEAST_TIMES = 20  # autocorrelation times in a chain; with fewer the estimate is far too low
_ENOUGH_TIMES = 50  # as emcee asks
_ENOUGH_STEP = 0.8  # of the time


def dependence_notices(inputs: Inputs, survey: Survey) -> Iterator[Notice]:
    selection = inputs.selection
    if selection.is_grouped or selection.thinnings:
        return
    # Event numbers come roughly in order, however independent the events are.
    is_measured = [name != inputs.event_column for name in selection.columns]
    for sample, summary in enumerate(survey.samples):
        if not summary.stretch or len(summary.stretch.places) < _LEAST_ROWS:
            continue
        overcount, column, walkers = _worst(summary.stretch, is_measured)
        if overcount < _LEAST_OVERCOUNT:
            continue
        whom = "its neighbours" if walkers == 1 else f"the row {walkers} before, as with walkers"
        is_bound = overcount * _LEAST_TIMES > len(summary.stretch.places)
        group = _likely_group(inputs, summary.stretch.values) if walkers == 1 else None
        message = (
            f"{inputs.label(sample)}: its rows are not independent. In "
            f"{selection.columns[column]} a row is like {whom}, so the rows overcount the evidence "
            f"{'at least' if is_bound else 'about'} {_rough(overcount)} times, and the p-value can "
            "be far too small. If several rows are of one event, give --group-by "
            f"{shlex.quote(group) if group else 'with the column that names it'}. "
            "If they are steps of a chain, give --thin auto."
        )
        yield Notice(code="dependent_rows", message=message)


def _worst(stretch: Stretch, is_measured: list[bool]) -> tuple[float, int, int]:
    """The largest overcount, its column, and the number of walkers."""
    table = stretch.with_gaps()
    if (walkers := interleaved_walkers(table)) == 1:
        table = stretch.values
    columns = [c for c, own in enumerate(table.T) if is_measured[c] and remembers(own, walkers)]
    times = ((integrated_time(table[:, c], walkers), c, walkers) for c in columns[:_MOST_TIMED])
    return max(times, default=(1.0, 0, 1))


def _likely_group(inputs: Inputs, table: Floats) -> str | None:
    """One named like an event's number, or else whole numbers that come in runs, each once."""
    if inputs.event_column:
        return inputs.event_column
    runs = {}
    for name, values in zip(inputs.selection.columns, table.T, strict=True):
        firsts = values[np.r_[True, values[1:] != values[:-1]]]
        is_whole = (firsts % 1 == 0).all()
        if is_whole and _LEAST_TIMES <= len(np.unique(firsts)) == len(firsts) < len(values):
            runs[name] = len(firsts)
    return max(runs, key=runs.__getitem__, default=None)


def check_long_enough(label: str, thinning: Thinning, times: float) -> None:
    if times < _LEAST_TIMES:
        raise InputError(
            f"{label}: is too short for --thin auto. {_span(thinning, times)}, and measuring that "
            f"time takes {_LEAST_TIMES}. Run the chain for longer, or cut its burn-in with "
            "--where; leave out a column that is no parameter with -x; or give --thin N."
        )


def thinning_notices(label: str, thinning: Thinning, times: float) -> Iterator[Notice]:
    if times < _ENOUGH_TIMES:
        message = (
            f"{label}: {_span(thinning, times)}. With under {_ENOUGH_TIMES}, the true time may be "
            "longer, and the p-value too small. Run the chain for longer."
        )
        yield Notice(code="short_chain", message=message)
    if thinning.step < _ENOUGH_STEP * thinning.time:
        message = (
            f"{label}: --thin {thinning.step} is less than the autocorrelation time of "
            f"{thinning.slowest}, {_rough(thinning.time)} steps, so the p-value can still be too "
            "small. Give --thin auto."
        )
        yield Notice(code="thinned_too_little", message=message)


def _span(thinning: Thinning, times: float) -> str:
    return (
        f"The rows measured span {times:.0f} autocorrelation times of {thinning.slowest}, "
        f"of {_rough(thinning.time)} steps each"
    )


def _rough(number: float) -> str:
    return f"{number:.1f}" if number < 10 else f"{number:,.0f}"
