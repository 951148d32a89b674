"""Warn of columns that would make the answer meaningless."""

import math
import re
import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.checks.weight_columns import tested_weight_notices
from nysmmd_cli.inputs.rows.codings import Filled, Words
from nysmmd_cli.inputs.rows.selection import Selection, spelled
from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import listed, name_words

_EXAMINED_ROWS = 4000  # of each sample's pool
_WIDE_TABLE = 50  # columns; with fewer, a table with hardly any rows is only small
_SEPARATING_DISTANCE = 0.98
_LEAST_LABELLINGS = 10**4  # with fewer, luck alone too often separates the samples
_PROBES = 200  # of each sample, at which the two distribution functions are compared
_DISTINCT_SHARE, _DISTINCT_ROWS = 0.99, 100  # whole numbers that so seldom repeat identify rows
_MOST_CLASSES = 20
_SENTINEL_REPEATS = 3
_SENTINEL_GAP = 20  # in ranges of the other values, for a value that is no round number

_IDENTIFIER = re.compile(
    r"(?!.*(pdg|particle|spectral))(\w+ )*(id|uid|objid|index|idx|timestamp)"
    r"|(mc )?(event|evt|run|lumi|luminosity|subrun|entry|row|channel) ?"
    r"(number|num|nr|no|id|block|section)?"
)
_LABEL = re.compile(
    r"(\w+ )*(label|target|class|truth|category)s?|y|(is )?(signal|sig|background|bkg|data|mc)"
)
_NINES = re.compile(r"-9|-?9{2,}(\.9+)?|-1000+|-?1e\+\d+")

_ADVICE = {
    "separating_column": (
        "alone separates the two samples, so the test says little about the other columns. "
        "If that is by construction, leave it out with -x {}"
    ),
    "identifier_column": (
        "looks like an identifier, which makes any two files differ. Leave it out with -x {}"
    ),
    "label_column": "looks like a label, not a measurement. {remedy} it out with -x {}",
}


def column_notices(
    selection: Selection, survey: Survey, is_monitor: bool = False
) -> Iterator[Notice]:
    """`monitor` has neither --split-by nor --scale, so it is not advised to use them."""
    label_remedy = "Leave" if is_monitor else "Split by it with --split-by, or leave"
    or_scale = (
        "" if is_monitor else " or, to keep them from hiding a difference, use --scale quantile"
    )
    names, (x, y) = selection.columns, survey.samples
    low, high = np.minimum(x.moments.low, y.moments.low), np.maximum(x.moments.high, y.moments.high)
    if constant := [name for name, same in zip(names, low == high, strict=True) if same]:
        message = f"Skipped, as one constant in both samples: {listed(constant, 30)}."
        yield Notice(code="constant_column", message=message)

    found: dict[str, list[str]] = {code: [] for code in _ADVICE}
    sentinels: dict[float, list[str]] = {}
    by_weight = _rows_by_weight(survey)
    for index in np.flatnonzero(low < high).tolist():
        name, pools = names[index], [summary.pool.values[:, index] for summary in (x, y)]
        pair = weighted = [np.sort(cells[:_EXAMINED_ROWS]) for cells in pools]
        if by_weight is not None:
            weighted = [np.sort(cells[rows]) for cells, rows in zip(pools, by_weight, strict=True)]
        words = name_words(name)
        if _separates(*weighted):
            found["separating_column"].append(name)
        if isinstance(coding := selection.codings.get(name), Words):
            continue
        if _is_identifier(words, *pair):
            found["identifier_column"].append(name)
        if _is_label(words, *pair):
            found["label_column"].append(name)
        for value in _sentinels(np.concatenate(pair), low[index], high[index]):
            if not (isinstance(coding, Filled) and value == coding.fill):
                sentinels.setdefault(value, []).append(name)
    for code, columns in found.items():
        if columns:
            advice = _ADVICE[code].format(shlex.quote(",".join(columns[:30])), remedy=label_remedy)
            yield Notice(code=code, message=f"{listed(columns, 30)}: {advice}")
    yield from tested_weight_notices(names, survey)
    for value, columns in sentinels.items():
        message = (
            f"{listed(columns, 30)}: the value {spelled(value)} looks like a mark for no data. "
            f"If it is, drop those rows with --na {spelled(value)}{or_scale}."
        )
        yield Notice(code="sentinel", message=message)
    if len(names) > max(x.count + y.count, _WIDE_TABLE):
        message = (
            "There are more columns than rows. For an HDF5 matrix on its side, add --transpose."
        )
        yield Notice(code="wide_table", message=message)


def empty_column_notice(names: Sequence[str]) -> Notice:
    message = f"Left out, as missing in every row of a sample: {listed(names, 30)}. See -c and -x."
    return Notice(code="empty_column", message=message)


def _rows_by_weight(survey: Survey) -> list[Integers] | None:
    """Of each pool, at even steps of |w|, if any weights vary."""
    if not any(np.ptp(summary.pool.weights) for summary in survey.samples):
        return None
    found = []
    for summary in survey.samples:
        below, count = np.abs(summary.pool.weights).cumsum(), min(len(summary.pool), _EXAMINED_ROWS)
        found.append(np.searchsorted(below, (np.arange(count) + 0.5) / count * below[-1]))
    return found


def _separates(x: Floats, y: Floats) -> bool:
    """The Kolmogorov distance is nearly 1, in samples large enough for that not to be luck."""
    labellings = math.comb(len(x) + len(y), min(len(x), len(y), 10))  # at least; 10 keeps it cheap
    if labellings < _LEAST_LABELLINGS and (np.ptp(x) or np.ptp(y)):
        return False
    spaced = [cells[:: len(cells) // _PROBES + 1] for cells in (x, y)]
    probes = np.concatenate([*spaced, x[-1:], y[-1:]])
    below_x, below_y = (np.searchsorted(cells, probes, "right") / len(cells) for cells in (x, y))
    return bool(np.abs(below_x - below_y).max() >= _SEPARATING_DISTANCE)


def _is_identifier(words: str, x: Floats, y: Floats) -> bool:
    if not all((cells == np.rint(cells)).all() for cells in (x, y)):
        return False
    if all(np.isin(cells[[0, -1]], (0, 1)).all() for cells in (x, y)):  # a flag, such as passesID
        return False
    if _IDENTIFIER.fullmatch(words):
        return True
    all_differ = all(len(np.unique(cells)) >= _DISTINCT_SHARE * len(cells) for cells in (x, y))
    return all_differ and len(x) + len(y) >= _DISTINCT_ROWS


def _is_label(words: str, x: Floats, y: Floats) -> bool:
    if not _LABEL.fullmatch(words):
        return False
    values = np.unique(np.concatenate([x, y]))
    most_classes = 2 if words == "y" else _MOST_CLASSES  # y is as often a coordinate
    return len(values) <= most_classes and bool((values == np.rint(values)).all())


def _sentinels(cells: Floats, low: float, high: float) -> Iterator[float]:
    """Values that stand apart from the rest of a column, at a round number or very far."""
    values, counts = np.unique(cells, return_counts=True)
    for value in sorted({float(low), float(high), float(values[counts.argmax()])}):
        others = values[values != value]
        if len(others) < 3:
            continue
        is_repeated = counts[values == value].sum() >= _SENTINEL_REPEATS
        is_continuous = len(others) >= 10 and bool((others != np.rint(others)).any())
        is_spike = is_repeated and is_continuous
        gap, extent = np.abs(others - value).min(), np.ptp(others)
        is_lone_minus_one = is_spike and value == -1 and others[0] >= 0
        is_very_far = is_repeated and gap > _SENTINEL_GAP * extent
        shown = float(f"{value:.7g}")  # -99.9 as a float32 has more digits than that
        if _NINES.fullmatch(f"{shown:.7g}") and (is_spike or gap > extent):
            yield shown if np.float32(shown) == value else value
        elif is_lone_minus_one or is_very_far:
            yield value
