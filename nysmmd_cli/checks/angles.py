"""Warn of an angle that the samples give on different ranges, or in different units."""

import math
import shlex
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.selection import Selection, spelled
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.table import split_element

_EXAMINED_ROWS, _LEAST_ROWS = 4000, 30  # of each sample's pool
_LEAST_VALUES = 12  # fewer are counts or classes
_ROUNDING = 0.003  # of a turn: 2π with one decimal is 6.3
_NOISE = 1.95  # the 99.9% point of Kolmogorov's distribution
_STRAY_ROWS = 8  # so many of one sample may lie beyond the other's ends by chance
_MOST_NOTICES = 10


@record
class _Range:
    turn: float
    is_signed: bool
    words: str

    @property
    def start(self) -> float:
        return -self.turn / 2 if self.is_signed else 0

    def holds(self, low: float, high: float) -> bool:
        slack = _ROUNDING * self.turn
        return self.start - slack <= low and high <= self.start + self.turn + slack

    def is_filled(self, cells: Floats, share: float = 1) -> bool:
        """Whether the sorted cells reach both ends of the range, or of that share of it."""
        ends = np.array([self.start, self.start + self.turn]) * share
        slack = min(_STRAY_ROWS / len(cells), 0.1) + _ROUNDING
        return bool(np.abs(cells[[0, -1]] - ends).max() <= slack * self.turn * share)


_RANGES = (
    _Range(math.tau, True, "radians from -pi to pi"),
    _Range(math.tau, False, "radians from 0 to 2 pi"),
    _Range(360, True, "degrees from -180 to 180"),
    _Range(360, False, "degrees from 0 to 360"),
)
# Those that need only a factor come first: they also serve an angle that spans half a turn.
_PAIRS = sorted(permutations(_RANGES, 2), key=lambda pair: pair[0].is_signed != pair[1].is_signed)


def angle_notices(inputs: Inputs, survey: Survey) -> Iterator[Notice]:
    if min(len(own.pool) for own in survey.samples) < _LEAST_ROWS:
        return
    told: set[str] = set()
    for index, name in enumerate(inputs.selection.columns):
        whole = name if name in inputs.sources[0].fields else split_element(name)[0]
        ends = [(own.moments.low[index], own.moments.high[index]) for own in survey.samples]
        pairs = [(a, b) for a, b in _PAIRS if a.holds(*ends[0]) and b.holds(*ends[1])]
        if not pairs or whole in told or len(told) == _MOST_NOTICES:
            continue
        x, y = (np.sort(own.pool.values[:_EXAMINED_ROWS, index]) for own in survey.samples)
        if _are_alike(x, y) or min(len(np.unique(x)), len(np.unique(y))) < _LEAST_VALUES:
            continue
        if pair := next((pair for pair in pairs if _explains(x, y, *pair)), None):
            told.add(whole)
            is_wrapped = pair[0].is_signed != pair[1].is_signed
            of_x, of_y = (own.words if is_wrapped else own.words.split()[0] for own in pair)
            message = (
                f"{name}: looks like an angle in {of_x} in X, but in {of_y} in Y. It is compared "
                f"as it is. To convert it, add {_option(inputs.selection, whole, *pair)}"
            )
            yield Notice(code="angle_ranges", message=message)


def _are_alike(x: Floats, y: Floats) -> bool:
    probes = np.concatenate([x[:: len(x) // 200 + 1], y[:: len(y) // 200 + 1]])
    below_x, below_y = (np.searchsorted(cells, probes, "right") / len(cells) for cells in (x, y))
    return bool(np.abs(below_x - below_y).max() < _NOISE * math.sqrt(1 / len(x) + 1 / len(y)))


def _explains(x: Floats, y: Floats, of_x: _Range, of_y: _Range) -> bool:
    """Each sample fills its own range; or converting Y makes two unlike samples alike."""
    shares = (1, 0.5) if of_x.is_signed == of_y.is_signed else (1,)
    if any(of_x.is_filled(x, share) and of_y.is_filled(y, share) for share in shares):
        return True
    y = y * (of_x.turn / of_y.turn)
    if of_x.is_signed != of_y.is_signed:
        y = np.sort((y - of_x.start) % of_x.turn + of_x.start)
    slack = _ROUNDING * np.ptp(x)
    strays = max(np.mean((a < b[0] - slack) | (a > b[-1] + slack)) for a, b in ((x, y), (y, x)))
    return _are_alike(x, y) and bool(strays <= _STRAY_ROWS / min(len(x), len(y)))


def _option(selection: Selection, column: str, of_x: _Range, of_y: _Range) -> str:
    name = formula = quoted_name(column)
    half, turn = ("180", "360") if of_y.turn == 360 else ("pi", "2 * pi")
    if is_wrapped := of_x.is_signed != of_y.is_signed:
        formula += (
            f" + {turn} * ({name} < 0)" if of_y.is_signed else f" - {turn} * ({name} > {half})"
        )
    if of_x.turn != of_y.turn:
        formula = f"({formula})" if is_wrapped else formula
        formula += " * pi / 180" if of_y.turn == 360 else " * 180 / pi"
    if selection.split_column is None:
        return f"--define-y {shlex.quote(f'{name} = {formula}')}"
    value = selection.split_values[1]
    word = f'"{value}"' if isinstance(value, str) else spelled(value)
    formula = f"where({quoted_name(selection.split_column)} == {word}, {formula}, {name})"
    return f"--define {shlex.quote(f'{name} = {formula}')}"
