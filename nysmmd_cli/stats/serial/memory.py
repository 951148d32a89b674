"""Tell rows that remember their neighbours from rows that are only in some order.

Among independent rows, the next is as often nearer than one far on as it is further, whatever
their law. That stays so in a sorted or concatenated file, whose law hardly moves in a few rows.
"""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats

SURE_SIGMAS = 5.0
_FAR = 16  # steps
_FURTHER = 4  # times as far
_LEAST_EXCESS = 0.05
_PLAIN_EXCESS = 0.35  # more than the joins of runs of 50 rows can give
_STEADY = 0.75  # the share of moves that keep their direction; a chain's is at most a half
_LEAST_TURNS = 8


def remembers(series: Floats, walkers: int = 1, sigmas: float = SURE_SIGMAS) -> bool:
    far = min(_FAR, len(series) // (2 * _FURTHER * walkers)) * walkers
    if far <= walkers:
        return False
    excess, error = _excess_of_nearer(series, walkers, far)
    if excess <= max(_LEAST_EXCESS, sigmas * error):
        return False
    if any(_is_steady(series, lag) for lag in (walkers, _FURTHER * far)):
        return False
    # A short memory has faded by then, while the joins of runs tell more the further one looks.
    return excess > _PLAIN_EXCESS or excess > _excess_of_nearer(series, far, _FURTHER * far)[0]


def _excess_of_nearer(series: Floats, near: int, far: int) -> tuple[float, float]:
    """How much more often the row at lag `near` is the closer of the two, with its error."""
    here = series[:-far]
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = np.abs(series[far:] - here) - np.abs(series[near : near - far] - here)
    signs = np.sign(gaps[np.isfinite(gaps)])
    count = max(len(signs), 1)
    return float(signs.sum() / count), float(np.sqrt(np.count_nonzero(signs)) / count)


def _is_steady(series: Floats, lag: int) -> bool:
    """Whether it keeps its direction, as a counter or a sorted column does."""
    steps = series[: len(series) // lag * lag].reshape(-1, lag)
    with np.errstate(over="ignore", invalid="ignore"):
        moves = np.sign(np.diff(steps, axis=0)).T.ravel()
    moves = moves[np.abs(moves) > 0]
    return len(moves) < _LEAST_TURNS or bool(np.mean(moves[1:] == moves[:-1]) > _STEADY)
