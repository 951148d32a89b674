"""Which plain change accounts for a column's difference, however large that is.

The scores that find a difference are right only while it is small: about the pooled mean, a small
sample that has moved looks wide as well. So the words are chosen by likelihood. Each change is a
logistic regression of the label on one function of the cell, and its gain is in deviance.
"""

import math

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Span
from nysmmd_cli.stats.regions.significance import deviance
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.support.records import record

_NEWTON_STEPS = 25
_SMOOTH_DEGREE = 4  # of a polynomial in the normal scores
_RIDGE = 1e-3  # keeps the slope finite if the samples do not overlap
_GROUPS = (8, 32, 256)  # of cells, in which the whole difference is measured
_MOST = 0.6  # of the whole difference, which a plain change must hold to lend it its name
_NEARLY_ALL = 0.95  # the same for two changes together, which can mimic more
_CLEARLY_BETTER = 6  # in deviance; far from zero, a factor and an offset are nearly one thing


@record
class Trend:
    what: str
    signs: tuple[float, ...]  # of each change: positive if Y is the higher, wider or larger
    gain: float


def plain_trend(histogram: Histogram, counts: Floats) -> Trend:
    """A change of location, of spread, or else of shape. `counts` are by sample and cell."""
    scores = histogram.scores
    best = max(
        _fitted("location", counts, scores),
        _fitted("spread", counts, scores**2),
        key=lambda trend: trend.gain,
    )
    whole = max(_beyond_chance(histogram, counts, groups) for groups in _GROUPS)
    if best.gain >= _MOST * whole:
        return best
    both = _fitted("location and spread", counts, scores, scores**2)
    return both if both.gain >= _NEARLY_ALL * whole else Trend("shape", (), whole)


def shift_trend(offset: Floats, factor: Floats, counts: Floats) -> Trend:
    """Given the functions of the cell that follow each."""
    moved, scaled = _fitted("offset", counts, offset), _fitted("scale", counts, factor)
    return scaled if scaled.gain > moved.gain + _CLEARLY_BETTER else moved


def gain_beyond_smooth(histogram: Histogram, counts: Floats, span: Span) -> float:
    """What a range of cells adds to the deviance that any smooth change of the column explains."""
    smooth = [histogram.scores**power for power in range(1, _SMOOTH_DEGREE + 1)]
    inside = np.zeros(len(histogram.scores))
    inside[slice(*span)] = 1
    return _regression([*smooth, inside], counts)[1] - _regression(smooth, counts)[1]


def _fitted(what: str, counts: Floats, *features: Floats) -> Trend:
    slopes, gain = _regression(list(features), counts)
    return Trend(what, tuple(np.sign(slopes)), gain)


def _regression(features: list[Floats], counts: Floats) -> tuple[Floats, float]:
    """The slopes of the log-odds of Y in these functions of the cell, and the deviance gained."""
    in_x, in_y = counts
    rows = in_x + in_y
    centred = np.array([feature - rows @ feature / rows.sum() for feature in features])
    spreads = np.sqrt(centred**2 @ rows / rows.sum())
    design = np.vstack([np.ones(len(rows)), centred / np.where(spreads > 0, spreads, 1)[:, None]])

    def log_likelihood(parameters: Floats) -> float:
        log_odds = parameters @ design
        return float(in_y @ log_odds - rows @ np.logaddexp(0, log_odds))

    flat = fitted = np.append(math.log(in_y.sum() / in_x.sum()), np.zeros(len(features)))
    for _ in range(_NEWTON_STEPS):
        chance = (1 + np.tanh(fitted @ design / 2)) / 2
        information = design * (rows * chance * (1 - chance)) @ design.T
        information += _RIDGE * np.eye(len(design))
        step = np.linalg.solve(information, design @ (in_y - rows * chance))
        while np.abs(step).max() > 1e-6 and log_likelihood(fitted + step) < log_likelihood(fitted):
            step /= 2
        fitted = fitted + step
        if np.abs(step).max() < 1e-4:
            break
    return fitted[1:], 2 * (log_likelihood(fitted) - log_likelihood(flat))


def _beyond_chance(histogram: Histogram, counts: Floats, groups: int) -> float:
    """The deviance of the two histograms, less three standard deviations over its null mean."""
    merged = np.add.reduceat(counts, histogram.groups(groups), axis=1)
    sizes = merged.sum(axis=1, keepdims=True)
    freedom = merged.shape[1] - 1
    return float(deviance(merged / sizes, sizes).sum()) - freedom - 3 * math.sqrt(2 * freedom)
