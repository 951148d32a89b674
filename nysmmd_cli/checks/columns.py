"""Warn of columns that would make the answer meaningless."""

import math
import re
import shlex
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from nysmmd_cli.inputs.rows.selection import spelled
from nysmmd_cli.stats.basics.arrays import Floats, Integers
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import listed

_EXAMINED_ROWS = 4000  # of each sample's pool
_IDENTIFIER = re.compile(
    r"(?!.*(pdg|particle|spectral))(\w+ )*(id|uid|objid|index|idx|timestamp)"
    r"|(mc )?(event|evt|run|lumi|luminosity|subrun|entry|row|channel) ?"
    r"(number|num|nr|no|id|block|section)?"
)
_LABEL = re.compile(
    r"(\w+ )*(label|target|class|truth|category)s?|y|(is )?(signal|sig|background|bkg|data|mc)"
)
_WEIGHT = re.compile(r".*(weight(?!ed)|wgt).*|wt")
_NINES = re.compile(r"-9|-?9{2,}(\.9+)?|-1000+|-?1e\+\d+")


def column_notices(names: Sequence[str], survey: Survey) -> Iterator[Notice]:
    x, y = survey.samples
    low, high = np.minimum(x.moments.low, y.moments.low), np.maximum(x.moments.high, y.moments.high)
    if constant := [name for name, same in zip(names, low == high, strict=True) if same]:
        message = f"Skipped, as one constant in both samples: {listed(constant, 30)}."
        yield Notice(code="constant_column", message=message)

    found: dict[str, list[str]] = {code: [] for code in _SUSPICIONS}
    rows = _rows_by_weight(survey)
    sentinels: dict[float, list[str]] = {}
    for index in np.flatnonzero(low < high).tolist():
        pair = [np.sort(summary.pool.values[:_EXAMINED_ROWS, index]) for summary in (x, y)]
        weighted = (
            pair
            if rows is None
            else [np.sort(s.pool.values[own, index]) for s, own in zip((x, y), rows, strict=True)]
        )
        for code, (applies, _) in _SUSPICIONS.items():
            if applies(_words(names[index]), *(weighted if applies is _separates else pair)):
                found[code].append(names[index])
        for value in _sentinels(np.concatenate(pair), low[index], high[index]):
            sentinels.setdefault(value, []).append(names[index])
    for code, columns in found.items():
        if columns:
            advice = _SUSPICIONS[code][1].format(shlex.quote(",".join(columns[:30])))
            yield Notice(code=code, message=f"{listed(columns, 30)}: {advice}")
    for value, columns in sentinels.items():
        message = (
            f"{listed(columns, 30)}: the value {spelled(value)} looks like a mark for no data. "
            f"If it is, drop those rows with --na {spelled(value)} or, to keep them from hiding a "
            "difference, use --scale quantile."
        )
        yield Notice(code="sentinel", message=message)
    if len(names) > max(x.count + y.count, 50):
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


def _words(name: str) -> str:
    """`eventNumber` and `EVENT_NUMBER` both become `event number`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower()


def _separates(_: str, x: Floats, y: Floats) -> bool:
    """The Kolmogorov distance is nearly 1, in samples large enough for that not to be luck."""
    if math.comb(len(x) + len(y), min(len(x), len(y), 10)) < 10**4 and (np.ptp(x) or np.ptp(y)):
        return False
    points = np.concatenate([x[:: len(x) // 200 + 1], y[:: len(y) // 200 + 1], x[-1:], y[-1:]])
    below_x, below_y = (np.searchsorted(cells, points, "right") / len(cells) for cells in (x, y))
    return bool(np.abs(below_x - below_y).max() >= 0.98)


def _is_identifier(words: str, x: Floats, y: Floats) -> bool:
    if not all((cells == np.rint(cells)).all() for cells in (x, y)):
        return False
    if all(np.isin(cells[[0, -1]], (0, 1)).all() for cells in (x, y)):  # a flag, such as passesID
        return False
    all_differ = all(np.count_nonzero(np.diff(cells)) + 1 >= 0.99 * len(cells) for cells in (x, y))
    return bool(_IDENTIFIER.fullmatch(words)) or (all_differ and len(x) + len(y) >= 100)


def _is_label(words: str, x: Floats, y: Floats) -> bool:
    if not _LABEL.fullmatch(words):
        return False
    values = np.unique(np.concatenate([x, y]))
    return len(values) <= (2 if words == "y" else 20) and bool((values == np.rint(values)).all())


_SUSPICIONS: dict[str, tuple[Callable[[str, Floats, Floats], bool], str]] = {
    "separating_column": (
        _separates,
        "alone separates the two samples, so the test says little about the other columns. "
        "If that is by construction, leave it out with -x {}",
    ),
    "identifier_column": (
        _is_identifier,
        "looks like an identifier, which makes any two files differ. Leave it out with -x {}",
    ),
    "label_column": (
        _is_label,
        "looks like a label, not a measurement. Split by it with --split-by, or leave it out "
        "with -x {}",
    ),
    "weight_column": (
        lambda words, x, y: bool(_WEIGHT.fullmatch(words)),
        "looks like a weight, but is tested as a measurement. Apply it with --weight, or leave it "
        "out with -x {}",
    ),
}


def _sentinels(cells: Floats, low: float, high: float) -> Iterator[float]:
    """Values that stand apart from the rest of a column, at a round number or very far."""
    values, counts = np.unique(cells, return_counts=True)
    for value in sorted({float(low), float(high), float(values[counts.argmax()])}):
        others = values[values != value]
        if len(others) < 3:
            continue
        repeats = int(counts[values == value].sum())
        gap, extent = np.abs(others - value).min(), np.ptp(others)
        is_spike = repeats >= 3 and len(others) >= 10 and bool((others != np.rint(others)).any())
        shown = float(f"{value:.7g}")  # -99.9 as a float32 has more digits than that
        if _NINES.fullmatch(f"{shown:.7g}") and (is_spike or gap > extent):
            yield shown if np.float32(shown) == value else value
        elif (is_spike and value == -1 and others[0] >= 0) or (repeats >= 3 and gap > 20 * extent):
            yield value
